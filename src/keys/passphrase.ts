/**
 * Called only when something turns out to be encrypted. It gives the bytes to try, the likeliest first:
 * a password file may have been read differently by the tool that encrypted the key.
 */
export type PassphraseSource = () => Promise<readonly Buffer[]>;

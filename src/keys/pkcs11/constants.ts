// The numbers of PKCS#11 3.0 that are used here. pkcs11js stops at 2.40, which has no EdDSA.

// biome-ignore format: a table
export const CKA = {
  class: 0x0, token: 0x1, private: 0x2, label: 0x3, value: 0x11, keyType: 0x100, id: 0x102, sensitive: 0x103,
  encrypt: 0x104, decrypt: 0x105, wrap: 0x106, unwrap: 0x107, sign: 0x108, verify: 0x10a, derive: 0x10c,
  modulus: 0x120, modulusBits: 0x121, publicExponent: 0x122, publicKeyInfo: 0x129, extractable: 0x162, local: 0x163,
  ecParams: 0x180, ecPoint: 0x181, alwaysAuthenticate: 0x202,
} as const;

export const CKO = { certificate: 1, publicKey: 2, privateKey: 3 } as const;
export const CKK = { rsa: 0, ec: 3, edwards: 0x40 } as const;
export const CKU = { user: 1, contextSpecific: 2 } as const;
export const CKS = { readOnlyUser: 1, readWriteUser: 3 } as const;

// biome-ignore format: a table
export const CKF = {
  osLockingOk: 0x2, readWriteSession: 0x2, serialSession: 0x4, loginRequired: 0x4, tokenInitialized: 0x400,
  userPinCountLow: 0x10000, userPinFinalTry: 0x20000, userPinLocked: 0x40000,
} as const;

// biome-ignore format: a table
export const CKM = {
  rsaKeyPairGen: 0x0, rsaPkcs: 0x1, rsaPss: 0xd, ecKeyPairGen: 0x1040, ecdsa: 0x1041, edwardsKeyPairGen: 0x1055,
  eddsa: 0x1057,
} as const;

/** For RSA-PSS: each digest's mechanism, and the MGF1 that is built on it. */
export const PSS_DIGESTS: Readonly<Record<string, { readonly hash: number; readonly mask: number }>> = {
  sha1: { hash: 0x220, mask: 1 },
  sha224: { hash: 0x255, mask: 5 },
  sha256: { hash: 0x250, mask: 2 },
  sha384: { hash: 0x260, mask: 3 },
  sha512: { hash: 0x270, mask: 4 },
  "sha3-224": { hash: 0x2b5, mask: 6 },
  "sha3-256": { hash: 0x2b0, mask: 7 },
  "sha3-384": { hash: 0x2c0, mask: 8 },
  "sha3-512": { hash: 0x2d0, mask: 9 },
};

/** pkcs11js's own tag for CK_RSA_PKCS_PSS_PARAMS. */
export const PSS_PARAMETERS = 5;

// A signer whose key is in a token, and which finds that key again when it has lost its session.
import { CertwrightError } from "../../base/errors.js";
import type { KeySpec } from "../generate.js";
import type { PassphraseSource } from "../passphrase.js";
import type { PublicKey } from "../public-key.js";
import { type SignatureScheme, verifySignature } from "../signature.js";
import type { Signer, SignerOptions } from "../signer.js";
import { CKF, CKO } from "./constants.js";
import { createKey } from "./create-key.js";
import { hasStatus } from "./cryptoki.js";
import { findKey, signWith, type TokenKey } from "./key.js";
import { loadModule, type Module } from "./module.js";
import { modulePathOf } from "./module-path.js";
import { logIn, logInChecked, readPin } from "./pin.js";
import { confirmedHalf, findHalf } from "./public-half.js";
import { type ObjectName, Session } from "./session.js";
import { findToken, type Token } from "./token.js";
import { parseTokenUri, type TokenUri } from "./uri.js";

export interface TokenOptions extends SignerOptions {
  /** The key to make if the token has none under the URI's name. */
  readonly create?: KeySpec;
}

export async function openTokenKey(
  reference: string,
  passphrase: PassphraseSource,
  { publicKey: certified, warn, create }: TokenOptions,
): Promise<{ signer: Signer; created: boolean }> {
  const uri = parseTokenUri(reference, warn);
  const name = keyNameIn(uri);
  const module = await loadModule(modulePathOf(uri));
  const search = (earlier?: Token): Promise<Token> => withRestart(module, () => findToken(module, uri, earlier));
  const seen = await module.inTurn(search);
  // Between two turns, so that a prompt holds up no other signer.
  const pin = seen.flags & CKF.loginRequired ? await readPin(uri, passphrase) : undefined;
  return module.inTurn(async () =>
    inNewSession(module, await search(seen), async (session) => {
      if (pin !== undefined) await logInChecked(session, pin);
      const created = create !== undefined && (await session.find(CKO.privateKey, name)).length === 0;
      if (created) await createKey(session, name, create);
      const key = await findKey(session, name, pin);
      const publicKey = certified ? await confirmedHalf(key, certified) : await findHalf(key);
      return { signer: new TokenSigner(publicKey, key, uri, pin), created };
    }),
  );
}

class TokenSigner implements Signer {
  readonly #uri: TokenUri;
  readonly #pin: string | undefined;
  /** As it was last found. Its session may be closed or lost. */
  #key: TokenKey;
  #isClosed = false;

  constructor(
    readonly publicKey: PublicKey,
    key: TokenKey,
    uri: TokenUri,
    pin: string | undefined,
  ) {
    this.#key = key;
    this.#uri = uri;
    this.#pin = pin;
  }

  async sign(data: Buffer, scheme: SignatureScheme): Promise<Buffer> {
    if (this.#isClosed) throw new CertwrightError("TOKEN", "the session with the token has been closed");
    const { module } = this.#key.session;
    return module.inTurn(async () => {
      try {
        if (this.#key.session.isCurrent) return await this.#signOnce(data, scheme);
      } catch (error) {
        if (!mayPass(error)) throw error;
      }
      return withRestart(module, async () => {
        this.#key = await this.#findAgain();
        return this.#signOnce(data, scheme);
      });
    });
  }

  /** Signatures that were asked for before are still made. */
  close(): void {
    this.#isClosed = true;
    this.#key.session.module.whenFree(() => this.#key.session.close());
  }

  async #signOnce(data: Buffer, scheme: SignatureScheme): Promise<Buffer> {
    try {
      const signature = await signWith(this.#key, data, scheme);
      // A faulty RSA signature can give the key away, and another key under the same name would make a useless one.
      if (verifySignature(this.publicKey, scheme.identifier, data, signature)) return signature;
      throw anotherKey();
    } catch (error) {
      // Nothing else ends an operation that is left half done.
      await this.#key.session.close();
      throw error;
    }
  }

  async #findAgain(): Promise<TokenKey> {
    const { module, token } = this.#key.session;
    return inNewSession(module, await findToken(module, this.#uri, token), async (session) => {
      if (this.#pin !== undefined && !(await session.isLoggedIn())) await logIn(session, this.#pin);
      const key = await findKey(session, keyNameIn(this.#uri), this.#pin);
      if (key.type !== this.#key.type) throw anotherKey();
      return key;
    });
  }
}

function anotherKey(): CertwrightError {
  return new CertwrightError("TOKEN", "the token's signature does not match its public key", {
    hint: "the token may hold another key under the same name",
  });
}

function keyNameIn({ object, id }: TokenUri): ObjectName {
  return { label: object?.length ? object : undefined, id: id?.length ? id : undefined };
}

/** The session stays open only if `work` succeeds. */
async function inNewSession<T>(module: Module, token: Token, work: (session: Session) => Promise<T>): Promise<T> {
  const session = await Session.open(module, token);
  try {
    return await work(session);
  } catch (error) {
    await session.close();
    throw error;
  }
}

/** Modules have many names for a lost token, so this lists only what a new start is sure not to cure. */
function mayPass(error: unknown): boolean {
  const isVerdict = hasStatus(error, /CKR_(?:MECHANISM_|DATA_|KEY_SIZE_|FUNCTION_(?:CANCELED|REJECTED))/);
  return error instanceof CertwrightError && error.code === "TOKEN" && !isVerdict;
}

async function withRestart<T>(module: Module, work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    if (!mayPass(error) || !(await module.restart())) throw error;
    return work();
  }
}

// Whether a server can use the ciphers that it is given. That depends on its key and on the OpenSSL inside Node, so
// the answer comes from a handshake in memory.
import { Duplex, PassThrough } from "node:stream";
import { connect, createSecureContext, getCiphers, type SecureContextOptions, TLSSocket } from "node:tls";
import { CertwrightError, type Warn } from "../base/errors.js";
import { quoted } from "../base/text.js";
import { cipherWords, isOneCipher } from "./credentials.js";

/** A list that can serve no client is an error. One that is shared with servers of other key types is not. */
export async function assertCiphersServed(settings: SecureContextOptions, warn: Warn | undefined): Promise<void> {
  const { ciphers } = settings;
  if (ciphers === undefined) return;
  const newest = getCiphers().filter((name) => name.startsWith("tls_"));
  if (!(await shakesHands(settings, [...newest, "ALL"].join(":").toUpperCase()))) {
    throw new CertwrightError("USAGE", `no cipher of ${quoted(ciphers)} can be served with this certificate`, {
      hint: "ECDSA ciphers need an EC key and most others an RSA key; PSK and SRP ciphers are never served",
    });
  }
  for (const name of warn ? cipherWords(ciphers).filter(isOneCipher) : []) {
    if (!(await shakesHands(settings, name))) warn?.(`the cipher ${name} cannot be served with this certificate`);
  }
}

function shakesHands(settings: SecureContextOptions, offered: string): Promise<boolean> {
  const toServer = new PassThrough();
  const toClient = new PassThrough();
  const server = new TLSSocket(Duplex.from({ readable: toServer, writable: toClient }), {
    isServer: true,
    secureContext: createSecureContext(settings),
  });
  const client = connect({
    socket: Duplex.from({ readable: toClient, writable: toServer }),
    ciphers: offered,
    maxVersion: offered.startsWith("TLS_") ? "TLSv1.3" : "TLSv1.2",
    ca: [],
    rejectUnauthorized: false,
  });
  return new Promise<boolean>((resolve) => {
    // Node may crash if a TLS socket is destroyed from within its own callback.
    const settle = (served: boolean) => (): void => void setImmediate(resolve, served);
    client.on("secureConnect", settle(true)).on("error", settle(false)).on("close", settle(false));
    server.on("error", settle(false));
  }).finally(() => {
    client.destroy();
    server.destroy();
  });
}

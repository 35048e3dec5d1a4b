// What went wrong with a connection, in plain words.
import type { Socket } from "node:net";
import { getSystemErrorMap } from "node:util";
import { CertwrightError } from "../base/errors.js";

const REFUSED = "the peer refused our certificate";

/** By a part of OpenSSL's code for the failure. */
const TLS_FAILURES: readonly (readonly [RegExp, string])[] = [
  [/CERTIFICATE_REQUIRED/, "the peer requires a certificate, and we showed no certificate"],
  [/CERTIFICATE_EXPIRED/, `${REFUSED}: it has expired`],
  [/CERTIFICATE_REVOKED/, `${REFUSED}: it is revoked`],
  [/UNKNOWN_CA/, `${REFUSED}: it is from an unknown CA`],
  [/BAD_CERTIFICATE|CERTIFICATE_UNKNOWN|UNSUPPORTED_CERTIFICATE|DECRYPT_ERROR/, REFUSED],
  [/NO_SHARED_CIPHER/, "the two sides have no cipher in common"],
  [/HANDSHAKE_FAILURE/, "the peer ended the handshake: there is no cipher in common, or it requires a certificate"],
  [/PROTOCOL_VERSION|UNSUPPORTED_PROTOCOL|VERSION_TOO_LOW/, "the peer does not speak TLS 1.2 or later"],
  [/WRONG_VERSION_NUMBER|HTTP_REQUEST|PACKET_LENGTH_TOO_LONG|UNKNOWN_PROTOCOL/, "the peer does not speak TLS"],
];

export function explainFailure(cause: Error, socket?: Socket): CertwrightError {
  if (cause instanceof CertwrightError) return cause;
  const first: NodeJS.ErrnoException & { reason?: string } = cause instanceof AggregateError ? cause.errors[0] : cause;
  const { code = "", errno = 0, reason, message } = first;
  if (code.startsWith("ERR_SSL_") || code === "EPROTO") {
    const clue = `${code} ${message.toUpperCase().replaceAll(" ", "_")}`;
    return new CertwrightError(
      "HANDSHAKE",
      TLS_FAILURES.find(([pattern]) => pattern.test(clue))?.[1] ?? `TLS failed: ${reason ?? message}`,
      { cause },
    );
  }
  // Node can judge a client's certificate only after the handshake, so a refusal arrives as a reset before any data.
  if ((code === "ECONNRESET" || code === "EPIPE") && socket && "encrypted" in socket && socket.bytesRead === 0) {
    return new CertwrightError("HANDSHAKE", "the peer broke off at the handshake", {
      hint: "a server does that to a client with no certificate, or with one that is expired, revoked or from an unknown CA",
    });
  }
  return new CertwrightError("NETWORK", getSystemErrorMap().get(errno)?.[1] ?? message, { cause });
}

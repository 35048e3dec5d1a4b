import type { ListenOptions } from "../../socket/types.js";
import { type Options, wholeNumber } from "../options.js";
import { inputPassphrase } from "../passphrase.js";

export const TLS_OPTIONS = {
  ssl: { help: "Use TLS, which is the default" },
  nossl: { help: "Use plain TCP" },
  cert: { value: "FILE", help: "This side's certificate, with its chain" },
  key: { value: "FILE", help: "Its private key, if that is not in the same file" },
  passin: { value: "SOURCE", help: "The key's pass phrase: pass:, env:, file:, fd: or stdin" },
  verify: { value: "N", help: "Check the peer's certificate, allowing N intermediate ones", parse: wholeNumber },
  Verify: { value: "N", help: "The same, and refuse a peer that has none", parse: wholeNumber },
  CAfile: { value: "FILE", help: "The CAs that the peer's certificate may come from" },
  CApath: { value: "DIR", help: "A folder of them, with the links that rehash makes" },
  CRLfile: { value: "FILE", help: "CRLs to check the peer's certificate against" },
  ciphers: { value: "LIST", help: "The ciphers to allow" },
} as const;

export function socketOptions(options: Options<typeof TLS_OPTIONS>, port: string): ListenOptions {
  const { cert, key, ciphers } = options;
  const passphrase = inputPassphrase(options.passin, key ?? cert ?? "the key");
  return {
    port: wholeNumber(port),
    tls: !options.nossl,
    cert,
    key,
    password: async () => (await passphrase())[0] ?? "",
    verify: options.Verify ?? options.verify,
    caFile: options.CAfile,
    caPath: options.CApath,
    crlFile: options.CRLfile,
    ciphers,
  };
}

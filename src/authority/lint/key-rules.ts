import { Tag } from "../../der/tags.js";
import { digestWeakness, keyWeakness } from "../../keys/weakness.js";
import type { KeyUsage } from "../../pki/extension-values.js";
import type { Rule } from "./rule.js";

const ENCIPHERING: readonly KeyUsage[] = ["keyEncipherment", "dataEncipherment"];
const FOR_TLS: readonly KeyUsage[] = ["digitalSignature", "keyEncipherment", "keyAgreement"];

export const KEY_RULES: readonly Rule[] = [
  {
    name: "weak-key",
    severity: "error",
    source: "NIST SP 800-131A",
    check: ({ certificate }) => keyWeakness(certificate.publicKey),
  },
  {
    name: "unnamed-curve",
    severity: "error",
    source: "RFC 5480 §2.1.1",
    check: ({ certificate: { publicKey } }) =>
      publicKey.type === "ec" &&
      publicKey.algorithm.parameters?.[0] !== Tag.oid &&
      "the key spells its curve out, and clients take only a named one",
  },
  {
    name: "weak-issuer-key",
    severity: "error",
    source: "NIST SP 800-131A",
    check({ issuers: [issuer] }) {
      const weakness = issuer && keyWeakness(issuer.publicKey);
      return weakness && `the CA's key: ${weakness}`;
    },
  },
  {
    name: "weak-digest",
    severity: "error",
    source: "RFC 6151, RFC 9155",
    check: ({ digest }) => digestWeakness(digest),
  },
  {
    name: "wrong-key-usage",
    severity: "error",
    source: "RFC 5280 §4.2.1.3, RFC 8813",
    check({ keyUsage, isCa, servesTls, certificate: { publicKey } }) {
      if (keyUsage === undefined) return false;
      if (isCa !== keyUsage.includes("keyCertSign")) {
        return isCa
          ? "it is a CA, but its keyUsage lacks keyCertSign"
          : "its keyUsage has keyCertSign, but it is no CA";
      }
      const impossible = publicKey.type === "rsa" ? undefined : keyUsage.find((usage) => ENCIPHERING.includes(usage));
      if (impossible) return `its keyUsage has ${impossible}, which only an RSA key can do`;
      return (
        servesTls &&
        !keyUsage.some((usage) => FOR_TLS.includes(usage)) &&
        "its keyUsage allows nothing that a TLS server does"
      );
    },
  },
];

import { constructedTag } from "../der/tags.js";
import * as der from "../der/writer.js";
import type { Certificate } from "./certificate.js";
import type { Crl } from "./crl.js";

const DATA = "1.2.840.113549.1.7.1";
const SIGNED_DATA = "1.2.840.113549.1.7.2";

/** SignedData with no content and no signer (RFC 2315 §9.1): a `.p7b` file. As in OpenSSL, the order is kept. */
export function encodeCertificateBundle(certificates: readonly Certificate[], crls: readonly Crl[] = []): Buffer {
  const listed = (objects: readonly { der: Buffer }[], number: number): der.Part =>
    objects.length === 0
      ? undefined
      : der.sequenceOf(
          objects.map((object) => object.der),
          constructedTag(number),
        );
  const none = der.setOf([]);
  const body = der.sequence(
    der.integer(1),
    none,
    der.sequence(der.oid(DATA)),
    listed(certificates, 0),
    listed(crls, 1),
    none,
  );
  return der.sequence(der.oid(SIGNED_DATA), der.explicit(0, body));
}

// RSASSA-PSS parameters (RFC 4055 §3.1), of a signature or of a key that is restricted to them.
import { CertwrightError, malformed } from "../base/errors.js";
import { type AlgorithmIdentifier, algorithmIdentifier, readAlgorithmIdentifier } from "../der/algorithm-identifier.js";
import { standardNames } from "../der/objects.js";
import { type DerReader, readDer, readSequence } from "../der/reader.js";
import * as der from "../der/writer.js";
import { type Digest, digestWithOid, KEY_TYPE_IDS, SHA1 } from "./algorithms.js";

export interface PssParameters {
  readonly digest: Digest;
  readonly maskDigest: Digest;
  readonly saltLength: number;
}

export const MGF1 = "1.2.840.113549.1.1.8";
const DEFAULT_SALT_LENGTH = 20;

export function parsePssParameters(bytes: Buffer): PssParameters {
  return readSequence(bytes, (fields) => {
    const digest = fields.explicit(0, readDigest) ?? SHA1;
    const mask = fields.explicit(1, readAlgorithmIdentifier);
    const saltLength = fields.explicit(2, (inner) => inner.smallInteger()) ?? DEFAULT_SALT_LENGTH;
    const trailer = fields.explicit(3, (inner) => inner.smallInteger()) ?? 1;
    if ((mask && (mask.oid !== MGF1 || !mask.parameters)) || saltLength < 0 || saltLength > 0xffff || trailer !== 1) {
      throw malformed("the RSA-PSS parameters are not valid");
    }
    return { digest, maskDigest: mask?.parameters ? readDer(mask.parameters, readDigest) : SHA1, saltLength };
  });
}

function readDigest(reader: DerReader): Digest {
  const { oid } = readAlgorithmIdentifier(reader);
  const digest = digestWithOid(oid);
  if (digest === undefined)
    throw new CertwrightError("UNSUPPORTED", `RSA-PSS with ${standardNames.longName(oid)} is not supported`);
  return digest;
}

export function pssIdentifier({ digest, maskDigest, saltLength }: PssParameters): AlgorithmIdentifier {
  const hash = ({ oid }: Digest): Buffer => der.sequence(der.oid(oid), der.NULL);
  const parameters = der.sequence(
    digest === SHA1 ? undefined : der.explicit(0, hash(digest)),
    maskDigest === SHA1 ? undefined : der.explicit(1, der.sequence(der.oid(MGF1), hash(maskDigest))),
    saltLength === DEFAULT_SALT_LENGTH ? undefined : der.explicit(2, der.integer(saltLength)),
  );
  return algorithmIdentifier(KEY_TYPE_IDS["rsa-pss"], parameters);
}

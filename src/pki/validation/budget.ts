import { CertwrightError } from "../../base/errors.js";
import { LIMITS, pastLimit } from "../../base/limits.js";
import type { PublicKey } from "../../keys/public-key.js";
import { isSignedBy, type Signed } from "../signed.js";

/** Bounds the work of one validation, whatever certificates a peer sends. Running out throws, and so never accepts. */
export class Budget {
  #signatures = 0;
  #steps = 0;

  /** Counts issuer candidates and name comparisons. */
  spend(steps: number): void {
    this.#steps += steps;
    if (this.#steps > LIMITS.validationSteps)
      throw pastLimit("the work of validation", LIMITS.validationSteps, "steps");
  }

  /** An algorithm or key that cannot be used proves nothing, so it counts as a wrong signature. */
  isSignedBy(object: Signed, key: PublicKey): boolean {
    if (++this.#signatures > LIMITS.validationSignatures) {
      throw pastLimit("the work of validation", LIMITS.validationSignatures, "signatures");
    }
    try {
      return isSignedBy(object, key);
    } catch (error) {
      if (error instanceof CertwrightError) return false;
      throw error;
    }
  }
}

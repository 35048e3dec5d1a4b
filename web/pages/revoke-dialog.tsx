import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { call, type Detail, type Revoked } from "../api.js";
import { FormDialog } from "../dialog.js";
import { reasonText, titleOf } from "../format.js";

interface Props {
  readonly detail: Detail;
  readonly reasons: readonly string[];
  onRevoked(revoked: Revoked): void;
  onClose(): void;
}

const CONSEQUENCES: Readonly<Record<string, string>> = {
  keyCompromise: "This cannot be undone. Its renewals with the same key are revoked too.",
  certificateHold: "A hold can be lifted later, with certwright ca -release.",
};

export function RevokeDialog({ detail, reasons, onRevoked, onClose }: Props): JSX.Element {
  const [reason, setReason] = useState("");
  // A hold can only be made permanent, and that takes a reason.
  const offered = reasons.filter(
    (each) => detail.status !== "revoked" || (each !== "certificateHold" && each !== "unspecified"),
  );
  return (
    <FormDialog
      title={`Revoke ${titleOf(detail)}?`}
      action="Revoke the certificate"
      warning={CONSEQUENCES[reason] ?? "This cannot be undone."}
      send={() => call<Revoked>("POST", `/certificates/${detail.serial}/revoke`, { reason })}
      onDone={onRevoked}
      onClose={onClose}
    >
      <p class="quiet">
        Clients that check the CRL or OCSP will refuse serial <code>{detail.serial}</code>.
      </p>
      <label>
        Reason
        <select required value={reason} onChange={(event) => setReason(event.currentTarget.value)}>
          <option value="">Choose a reason</option>
          {offered.map((each) => (
            <option key={each} value={each}>
              {reasonText(each)}
            </option>
          ))}
        </select>
      </label>
    </FormDialog>
  );
}

import type { JSX } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import { type ApiError, call, type Detail, type Revoked } from "../api.js";
import { reasonText, sentence, titleOf } from "../format.js";
import { Notice } from "../parts.js";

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
  const dialog = useRef<HTMLDialogElement>(null);
  const [reason, setReason] = useState("");
  const [progress, setProgress] = useState<{ isBusy?: boolean; failure?: string }>({});
  useLayoutEffect(() => dialog.current?.showModal(), []);
  const submit = (event: Event): void => {
    event.preventDefault();
    setProgress({ isBusy: true });
    call<Revoked>("POST", `/certificates/${detail.serial}/revoke`, { reason }).then(
      (revoked) => {
        dialog.current?.close();
        onRevoked(revoked);
      },
      ({ message }: ApiError) => setProgress({ failure: sentence(message) }),
    );
  };
  // A hold can only be made permanent, and that takes a reason.
  const offered = reasons.filter(
    (each) => detail.status !== "revoked" || (each !== "certificateHold" && each !== "unspecified"),
  );
  return (
    <dialog ref={dialog} class="card" aria-labelledby="revoke-title" onClose={onClose}>
      <form class="stack" onSubmit={submit}>
        <h2 id="revoke-title">Revoke {titleOf(detail)}?</h2>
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
        {progress.failure ? (
          <Notice tone="error">{progress.failure}</Notice>
        ) : (
          <Notice tone="warning">{CONSEQUENCES[reason] ?? "This cannot be undone."}</Notice>
        )}
        <div class="row end">
          <button type="button" onClick={() => dialog.current?.close()}>
            Cancel
          </button>
          <button type="submit" class="danger solid" disabled={progress.isBusy}>
            Revoke the certificate
          </button>
        </div>
      </form>
    </dialog>
  );
}

import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { API, type Detail, type Revoked, type Session, useApi } from "../api.js";
import { Extensions, Findings, factsOf } from "../contents.js";
import { moment, printable, reasonText, titleOf } from "../format.js";
import { Await, Card, Chain, Empty, Facts, Notice, PageHeading, StatusBadge } from "../parts.js";
import { RevokeDialog } from "./revoke-dialog.js";

const FORMATS = { pem: "PEM", chain: "PEM with chain", der: "DER" };

interface Props {
  readonly serial: string;
  readonly session: Session;
  readonly isNew: boolean;
}

export function CertificatePage({ serial, session, isNew }: Props): JSX.Element {
  const loaded = useApi<Detail>(`/certificates/${serial}`);
  if (loaded.error?.status === 404) {
    return (
      <Empty title="This CA has no certificate with that serial">
        <a href="#/certificates">Search the certificates</a>
      </Empty>
    );
  }
  return <Await from={loaded}>{(detail) => <Certificate first={detail} session={session} isNew={isNew} />}</Await>;
}

function Certificate({ first, session, isNew }: Omit<Props, "serial"> & { first: Detail }): JSX.Element {
  const [revoked, setRevoked] = useState<Revoked>();
  const [isAsking, setAsking] = useState(false);
  const detail = revoked ?? first;
  const { serial, status, contents, revokedAt, reason, fingerprint } = detail;
  const mayRevoke = session.role === "operator" && (status !== "revoked" || reason === "certificateHold");
  const others = revoked?.alsoRevoked.length ?? 0;
  return (
    <>
      <PageHeading title={titleOf(detail)} badge={<StatusBadge status={status} />}>
        {detail.pem &&
          Object.entries(FORMATS).map(([format, label]) => (
            <a
              key={format}
              class="button download"
              href={`${API}/certificates/${serial}/download?format=${format}`}
              aria-label={`Download ${label}`}
              download
            >
              {label}
            </a>
          ))}
        {mayRevoke && (
          <button type="button" class="danger" onClick={() => setAsking(true)}>
            Revoke…
          </button>
        )}
      </PageHeading>
      {isNew && !revokedAt && <Notice tone="good">It is issued. A server needs the PEM with its chain.</Notice>}
      {revokedAt && (
        <Notice tone="error">
          Revoked on {moment(revokedAt)}. {reasonText(reason)}.
          {others > 0 && ` So ${others === 1 ? "was one other" : `were ${others} others`} with the same key.`}
        </Notice>
      )}
      {contents === null && (
        <Notice tone="warning">The ledger has this certificate's row, but no readable copy of it.</Notice>
      )}
      <div class="columns">
        <div class="stack">
          <Card title="Details">
            <Facts
              rows={{
                ...(contents
                  ? factsOf(contents)
                  : { Subject: printable(detail.subject), "Valid until": moment(detail.notAfter) }),
                Serial: <code>{serial}</code>,
                "SHA-256": fingerprint && <code>{fingerprint}</code>,
              }}
            />
          </Card>
          {contents && <Extensions extensions={contents.extensions} />}
        </div>
        <div class="stack">
          <Card title="Chain">
            <Chain issuers={detail.issuers}>
              <strong>{titleOf(detail)}</strong>
              <small>This certificate</small>
            </Chain>
          </Card>
          {contents && <Findings findings={contents.findings} />}
        </div>
      </div>
      {isAsking && (
        <RevokeDialog
          detail={detail}
          reasons={session.reasons}
          onRevoked={setRevoked}
          onClose={() => setAsking(false)}
        />
      )}
    </>
  );
}

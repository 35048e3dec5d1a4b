import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { type Audit, type Loaded, useApi, type Verdict } from "../api.js";
import { moment, number, printable, shortSerial } from "../format.js";
import { Await, Badge, Empty, Notice, PageHeading, Pager, Table, type Tone, trailOf } from "../parts.js";
import { queryText } from "../route.js";

const TONES: Readonly<Record<string, Tone>> = {
  issue: "good",
  revoke: "error",
  damaged: "error",
  rollback: "error",
  "issuer-revoke": "error",
  forget: "warning",
  repair: "warning",
  restore: "warning",
  "token-create": "warning",
  "token-revoke": "warning",
  "eab-create": "warning",
  "eab-revoke": "warning",
  "account-deactivate": "warning",
};
const ABOUT_CERTIFICATES = ["issue", "register", "revoke", "release", "forget"];

function Row({
  entry: { sequence, at, actor, action, object, detail },
}: {
  entry: Audit["items"][number];
}): JSX.Element {
  const isCertificate = ABOUT_CERTIFICATES.includes(action) && /^[\dA-F]+$/.test(object);
  return (
    <tr>
      <td class="tight optional quiet">{sequence || ""}</td>
      <td class="tight">{printable(moment(at))}</td>
      <td>
        <Badge tone={TONES[action] ?? "plain"}>{printable(action)}</Badge>
      </td>
      <td class="main">
        {isCertificate ? (
          <a href={`#/certificates/${object}`}>
            <code>{shortSerial(object)}</code>
          </a>
        ) : (
          printable(object)
        )}
        <small title={printable(detail)}>{printable(detail.replace(/^sha256 \w+; /, ""))}</small>
      </td>
      <td>{printable(actor)}</td>
    </tr>
  );
}

function Verification({ verdict }: { verdict: Loaded<Verdict> }): JSX.Element {
  return (
    <Await from={verdict}>
      {({ entries, head, fault }) =>
        fault === null ? (
          <Notice tone="good">
            <span>
              The chain is whole through entry {number(entries)}. To notice if it is ever cut short, keep its head
              elsewhere: <code>{head}</code>
            </span>
          </Notice>
        ) : (
          <Notice tone="error">The chain is broken: {fault}.</Notice>
        )
      }
    </Await>
  );
}

export function AuditPage({ query }: { query: URLSearchParams }): JSX.Element {
  const trail = trailOf(query);
  const audit = useApi<Audit>(`/audit${queryText({ after: trail.at(-1), limit: "25" })}`);
  const [isVerifying, setVerifying] = useState(false);
  const verdict = useApi<Verdict>(isVerifying ? "/audit/verification" : undefined);
  return (
    <>
      <PageHeading title="Audit trail">
        <button type="button" onClick={() => (isVerifying ? verdict.reload() : setVerifying(true))}>
          Verify the chain
        </button>
      </PageHeading>
      {isVerifying && <Verification verdict={verdict} />}
      <Await from={audit}>
        {({ items, next }) =>
          items.length === 0 ? (
            <Empty title="Nothing is recorded here">Each issue, revocation, CRL and token change adds an entry.</Empty>
          ) : (
            <>
              <Table headings={["No.", "When", "Action", "What", "Who"]}>
                {items.map((entry) => (
                  <Row key={entry.hash || entry.detail} entry={entry} />
                ))}
              </Table>
              <Pager
                trail={trail}
                next={audit.isLoading ? null : next}
                linkTo={(pages) => `#/audit${queryText({ pages })}`}
              />
            </>
          )
        }
      </Await>
    </>
  );
}

// What is in a certificate, whether it has been issued or only previewed.
import type { JSX } from "preact";
import type { Contents } from "./api.js";
import { moment, printable, relative, sentence } from "./format.js";
import { Badge, Card } from "./parts.js";

export function Names({ names }: { names: readonly string[] }): JSX.Element {
  return (
    <ul class="chips">
      {names.map((name) => (
        <li key={name}>{printable(name)}</li>
      ))}
    </ul>
  );
}

export function factsOf({
  subject,
  names,
  issuer,
  notBefore,
  notAfter,
  keyType,
  purposes,
  isCa,
}: Contents): Record<string, JSX.Element | string | false> {
  return {
    Subject: printable(subject),
    Names: names.length > 0 && <Names names={names} />,
    Issuer: printable(issuer),
    "Valid from": moment(notBefore),
    "Valid until": `${moment(notAfter)} (${relative(notAfter)})`,
    Key: keyType,
    Use: isCa ? "Certificate authority" : purposes.join(", ") || "Any",
  };
}

export function Extensions({ extensions }: Pick<Contents, "extensions">): JSX.Element {
  return (
    <Card title="Extensions">
      {extensions.length === 0 && <p class="quiet">It has none.</p>}
      <dl class="facts wide">
        {extensions.map(({ name, critical, text }) => (
          <div key={name}>
            <dt>
              {name} {critical && <Badge tone="plain">critical</Badge>}
            </dt>
            <dd>
              <code class="lines">{text.split("\n").map(printable).join("\n")}</code>
            </dd>
          </div>
        ))}
      </dl>
    </Card>
  );
}

export function Findings({ findings }: Pick<Contents, "findings">): JSX.Element {
  return (
    <Card title="Lint findings">
      <ul class="marked">
        {findings.length === 0 && <li class="good">It passes every rule.</li>}
        {findings.map(({ rule, severity, message, source }) => (
          <li key={rule} class={severity}>
            {sentence(message)}
            <small>
              {severity} · {rule} · {source}
            </small>
          </li>
        ))}
      </ul>
    </Card>
  );
}

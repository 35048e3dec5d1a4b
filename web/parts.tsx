// The pieces that several pages share.
import type { ComponentChildren, JSX } from "preact";
import { useEffect, useRef } from "preact/hooks";
import type { Issuer, Loaded } from "./api.js";
import { day, printable, relative, sentence, titleOf } from "./format.js";

interface Parent {
  readonly children?: ComponentChildren;
}

/** Takes the focus when a page opens, so that keyboards and screen readers start there. */
export function PageHeading({ title, badge, children }: Parent & { title: string; badge?: JSX.Element }): JSX.Element {
  const heading = useRef<HTMLHeadingElement>(null);
  useEffect(() => {
    document.title = `${title} · certwright`;
    if (
      !heading.current?.closest("main")?.contains(document.activeElement) ||
      document.activeElement?.tagName === "MAIN"
    )
      heading.current?.focus();
  }, [title]);
  return (
    <div class="page-heading">
      <div class="row">
        <h1 ref={heading} tabIndex={-1}>
          {title}
        </h1>
        {badge}
      </div>
      <div class="row">{children}</div>
    </div>
  );
}

export function Card({ title, action, children }: Parent & { title: string; action?: JSX.Element }): JSX.Element {
  return (
    <section class="card" aria-label={title}>
      <div class="card-heading">
        <h2>{title}</h2>
        {action}
      </div>
      {children}
    </section>
  );
}

export type Tone = "good" | "warning" | "error" | "plain";

export function Badge({ tone, children }: Parent & { tone: Tone }): JSX.Element {
  return <span class={`badge ${tone}`}>{children}</span>;
}

const STATUS_TONES = { valid: "good", revoked: "error", expired: "plain" } as const;

export function StatusBadge({ status }: { status: keyof typeof STATUS_TONES }): JSX.Element {
  return <Badge tone={STATUS_TONES[status]}>{status}</Badge>;
}

export function Notice({ tone, children }: Parent & { tone: Tone }): JSX.Element {
  return (
    <div class={`notice ${tone}`} role={tone === "error" ? "alert" : "status"}>
      {children}
    </div>
  );
}

export function Empty({ title, children }: Parent & { title: string }): JSX.Element {
  return (
    <div class="empty">
      <h2>{title}</h2>
      <p>{children}</p>
    </div>
  );
}

/** Shows what has been loaded, or that it is on its way, or why it failed. */
export function Await<T>({
  from,
  children,
}: {
  from: Loaded<T>;
  children: (data: T) => ComponentChildren;
}): JSX.Element {
  if (from.error) {
    return (
      <Notice tone="error">
        <span>{sentence(from.error.message)}</span>
        <button type="button" onClick={from.reload}>
          Try again
        </button>
      </Notice>
    );
  }
  if (from.data === undefined)
    return (
      <p class="empty" role="status">
        Loading…
      </p>
    );
  return (
    <div class="stack" aria-busy={from.isLoading}>
      {children(from.data)}
    </div>
  );
}

/** A row without a value is left out. */
export function Facts({ rows }: { rows: Readonly<Record<string, ComponentChildren>> }): JSX.Element {
  return (
    <dl class="facts">
      {Object.entries(rows).map(
        ([label, value]) =>
          value && (
            <div key={label}>
              <dt>{label}</dt>
              <dd>{value}</dd>
            </div>
          ),
      )}
    </dl>
  );
}

/** `hasActions` adds a last column, for each row's button. */
export function Table({
  headings,
  hasActions,
  children,
}: Parent & { headings: readonly string[]; hasActions?: boolean }): JSX.Element {
  return (
    <table class="card">
      <thead>
        <tr>
          {headings.map((heading) => (
            <th key={heading}>{heading}</th>
          ))}
          {hasActions && <th aria-label="Actions" />}
        </tr>
      </thead>
      <tbody>{children}</tbody>
    </table>
  );
}

/** From the top down. `children` is what hangs below the last issuer. */
export function Chain({ issuers, children }: Parent & { issuers: readonly Issuer[] }): JSX.Element {
  return (
    <ol class="chain">
      {issuers.toReversed().map((issuer) => (
        <li key={issuer.fingerprint}>
          <strong title={printable(issuer.subject)}>{titleOf(issuer)}</strong>
          <small>
            {issuer.subject === issuer.issuer ? "Root" : "Intermediate"} · {issuer.keyType} · until{" "}
            {day(issuer.notAfter)} ({relative(issuer.notAfter)})
          </small>
        </li>
      ))}
      {children && <li>{children}</li>}
    </ol>
  );
}

/** `trail` has the cursor of each page up to this one, which is what lets a keyset be walked backwards. */
export function Pager({
  trail,
  next,
  linkTo,
}: {
  trail: readonly string[];
  next: string | null;
  linkTo(pages: string): string;
}): JSX.Element | null {
  if (trail.length === 0 && next === null) return null;
  return (
    <nav class="pager" aria-label="Pages">
      <span>Page {trail.length + 1}</span>
      {trail.length > 0 && (
        <a class="button" href={linkTo(trail.slice(0, -1).join("."))}>
          Previous
        </a>
      )}
      {next !== null && (
        <a class="button" href={linkTo([...trail, next].join("."))}>
          Next
        </a>
      )}
    </nav>
  );
}

export function trailOf(query: URLSearchParams, name = "pages"): string[] {
  return query.get(name)?.split(".") ?? [];
}

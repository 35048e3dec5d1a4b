import { type JSX, render } from "preact";
import { useEffect, useState } from "preact/hooks";
import type { Concerns } from "../src/server/admin/concerns.js";
import { type ApiError, call, openSession, type Session, sessionEvents, useApi } from "./api.js";
import { ConcernBanner, ConcernList } from "./concerns.js";
import { printable, sentence } from "./format.js";
import { AccountsPage } from "./pages/accounts.js";
import { AuditPage } from "./pages/audit.js";
import { CertificatePage } from "./pages/certificate.js";
import { CertificatesPage } from "./pages/certificates.js";
import { IssuersPage } from "./pages/issuers.js";
import { OverviewPage } from "./pages/overview.js";
import { ProfilesPage } from "./pages/profiles.js";
import { SetupPage } from "./pages/setup.js";
import { SignPage } from "./pages/sign.js";
import { SignInPage } from "./pages/sign-in.js";
import { TokensPage } from "./pages/tokens.js";
import { Empty, Notice } from "./parts.js";
import { type Route, useRoute } from "./route.js";
import { ThemeButton } from "./theme.js";

const SECTIONS = [
  { path: "/", label: "Overview" },
  { path: "/certificates", label: "Certificates" },
  { path: "/sign", label: "Sign", role: "operator" },
  { path: "/tokens", label: "Enrol tokens" },
  { path: "/accounts", label: "ACME accounts" },
  { path: "/profiles", label: "Profiles" },
  { path: "/issuers", label: "Issuers" },
  { path: "/audit", label: "Audit trail" },
];

interface PageProps {
  readonly route: Route;
  readonly session: Session;
}

/** The CA's concerns are in full on the pages about the CA, and the most urgent one is above any other. */
function PageWithConcerns({ route, session }: PageProps): JSX.Element {
  const { path } = route;
  const { data, error, isLoading, reload } = useApi<Concerns>("/concerns");
  useEffect(() => void (isLoading || reload()), [path]);
  const list = error ? (
    <Notice tone="error">The issuers and CRLs could not be checked. {sentence(error.message)}</Notice>
  ) : (
    data && <ConcernList items={data.items} />
  );
  if (path === "/") return <OverviewPage concerns={list} isUrgent={data?.items[0]?.severity === "error"} />;
  if (path === "/issuers") return <IssuersPage concerns={list} />;
  return (
    <>
      {data && <ConcernBanner items={data.items} />}
      <Page route={route} session={session} />
    </>
  );
}

function Page({ route: { path, query }, session }: PageProps): JSX.Element {
  const serial = /^\/certificates\/([\da-f]+)$/i.exec(path)?.[1];
  if (serial !== undefined)
    return <CertificatePage key={serial} serial={serial} session={session} isNew={query.has("new")} />;
  if (path === "/setup") return <SetupPage />;
  if (path === "/tokens") return <TokensPage query={query} session={session} />;
  if (path === "/accounts") return <AccountsPage query={query} session={session} />;
  if (path === "/profiles") return <ProfilesPage session={session} />;
  if (path === "/certificates") return <CertificatesPage query={query} />;
  if (path === "/sign") return <SignPage session={session} />;
  if (path === "/audit") return <AuditPage query={query} />;
  return (
    <Empty title="There is no such page">
      <a href="#/">Go to the overview</a>
    </Empty>
  );
}

function Shell({ session, onSignedOut }: { session: Session; onSignedOut(): void }): JSX.Element {
  const route = useRoute();
  const [failure, setFailure] = useState<string>();
  const signOut = (): Promise<void> =>
    call("DELETE", "/session").then(onSignedOut, ({ status, message }: ApiError) =>
      status === 401 ? onSignedOut() : setFailure(message),
    );
  return (
    <>
      <button type="button" class="skip" onClick={() => document.querySelector("main")?.focus()}>
        Skip to the content
      </button>
      <header class="top">
        <a class="brand" href="#/">
          <img src="icon.svg" alt="" width={28} height={28} />
          <span>{printable(session.authority)}</span>
        </a>
        <div class="row account">
          <span class="who">
            {session.name} · {session.role}
          </span>
          <ThemeButton />
          <button type="button" onClick={signOut}>
            Sign out
          </button>
        </div>
        <nav aria-label="Sections">
          {SECTIONS.filter(({ role = session.role }) => role === session.role).map(({ path, label }) => (
            <a
              key={path}
              href={`#${path}`}
              aria-current={route.path.split("/")[1] === path.slice(1) ? "page" : undefined}
            >
              {label}
            </a>
          ))}
        </nav>
      </header>
      <main class="stack" tabIndex={-1}>
        {failure && <Notice tone="error">You are still signed in. {sentence(failure)}</Notice>}
        <PageWithConcerns route={route} session={session} />
      </main>
    </>
  );
}

function Console(): JSX.Element | null {
  const [state, setState] = useState<{ session?: Session; notice?: string }>();
  useEffect(() => {
    sessionEvents.addEventListener("ended", () => setState({ notice: "Your session has ended. Sign in again." }));
    openSession().then(
      (session) => setState({ session }),
      ({ status, message }: ApiError) => setState(status === 401 ? {} : { notice: sentence(message) }),
    );
  }, []);
  if (state === undefined) return null;
  if (state.session === undefined)
    return <SignInPage notice={state.notice} onSignedIn={(session) => setState({ session })} />;
  return <Shell session={state.session} onSignedOut={() => setState({})} />;
}

render(<Console />, document.getElementById("console") as HTMLElement);

import type { JSX } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import { type ApiError, openSession, type Session } from "../api.js";
import { sentence } from "../format.js";
import { Notice } from "../parts.js";

export function SignInPage({
  notice,
  onSignedIn,
}: {
  notice: string | undefined;
  onSignedIn(session: Session): void;
}): JSX.Element {
  const field = useRef<HTMLInputElement>(null);
  const [failure, setFailure] = useState<string>();
  useEffect(() => {
    document.title = "Sign in · certwright";
    field.current?.focus();
  }, []);
  const submit = (event: Event): void => {
    event.preventDefault();
    openSession(field.current?.value ?? "").then(onSignedIn, ({ message }: ApiError) => {
      setFailure(sentence(message));
      field.current?.select();
    });
  };
  return (
    <main class="sign-in">
      <form class="card stack" onSubmit={submit}>
        <img src="icon.svg" alt="" width={44} height={44} />
        <h1>Sign in to certwright</h1>
        {failure ? <Notice tone="error">{failure}</Notice> : notice && <Notice tone="warning">{notice}</Notice>}
        <label>
          Token
          <input ref={field} type="password" autocomplete="current-password" placeholder="cwt_…" required />
        </label>
        <button type="submit" class="primary">
          Sign in
        </button>
        <p class="quiet">To get a token, run this on the CA's machine:</p>
        <code class="block">certwright token create --name you --role operator</code>
      </form>
    </main>
  );
}

import type { ComponentChildren, JSX } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import type { ApiError } from "./api.js";
import { sentence } from "./format.js";
import { Notice } from "./parts.js";

interface Props<T> {
  readonly title: string;
  /** The button that does it. */
  readonly action: string;
  /** What cannot be taken back. The button then looks dangerous. */
  readonly warning?: string;
  readonly children?: ComponentChildren;
  send(form: FormData): Promise<T>;
  onDone(answer: T): void;
  onClose(): void;
}

/** A form over the page. It stays open, with what was typed, if the server refuses. */
export function FormDialog<T>({ title, action, warning, children, send, onDone, onClose }: Props<T>): JSX.Element {
  const dialog = useRef<HTMLDialogElement>(null);
  const [progress, setProgress] = useState<{ isBusy?: boolean; failure?: string }>({});
  useLayoutEffect(() => dialog.current?.showModal(), []);
  const submit = (event: Event): void => {
    event.preventDefault();
    setProgress({ isBusy: true });
    send(new FormData(event.currentTarget as HTMLFormElement)).then(
      (answer) => {
        dialog.current?.close();
        onDone(answer);
      },
      ({ message }: ApiError) => setProgress({ failure: sentence(message) }),
    );
  };
  return (
    <dialog ref={dialog} class="card" aria-labelledby="dialog-title" onClose={onClose}>
      <form class="stack" onSubmit={submit}>
        <h2 id="dialog-title">{title}</h2>
        {children}
        {progress.failure ? (
          <Notice tone="error">{progress.failure}</Notice>
        ) : (
          warning && <Notice tone="warning">{warning}</Notice>
        )}
        <div class="row end">
          <button type="button" onClick={() => dialog.current?.close()}>
            Cancel
          </button>
          <button type="submit" class={warning ? "danger solid" : "primary"} disabled={progress.isBusy}>
            {action}
          </button>
        </div>
      </form>
    </dialog>
  );
}

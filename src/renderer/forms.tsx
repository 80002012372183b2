// Forms and confirmation dialogs. Whatever removes or breaks something goes through a dialog that names it.
import type { ComponentChildren, JSX } from 'preact';
import { useId, useLayoutEffect, useRef, useState } from 'preact/hooks';
import { ActionError } from './controls.js';
import { type AsyncAction, useAction } from './ipc.js';

/** Returns the value of a form's field, or an empty string. */
export type FieldReader = (name: string) => string;

type SubmitHandler = (field: FieldReader, form: HTMLFormElement) => Promise<unknown>;

function submitWith(action: AsyncAction, onSubmit: SubmitHandler): (event: Event) => void {
  return (event) => {
    event.preventDefault();
    const form = event.currentTarget as HTMLFormElement;
    const fields = new FormData(form);
    action.run(() => onSubmit((name) => (fields.get(name) as string | null) ?? '', form));
  };
}

/** A form that passes its fields to `onSubmit`. If that rejects, it shows the error until the input changes. */
export function Form(props: { onSubmit: SubmitHandler; children: ComponentChildren }): JSX.Element {
  const action = useAction();
  return (
    <form onSubmit={submitWith(action, props.onSubmit)} onInput={action.clearError} aria-busy={action.isBusy}>
      {props.children}
      <ActionError of={action} />
    </form>
  );
}

interface ConfirmDialogProps {
  title: string;
  /** The label of the confirming button. */
  confirm: string;
  onConfirm: SubmitHandler;
  onClose: () => void;
  children: ComponentChildren;
}

/** A command cannot be recalled once it is sent, so the dialog cannot be cancelled until the result is known. */
export function ConfirmDialog({
  title,
  confirm,
  onConfirm,
  onClose,
  children,
}: ConfirmDialogProps): JSX.Element {
  const dialog = useRef<HTMLDialogElement>(null);
  const action = useAction();
  const id = useId();
  useLayoutEffect(() => dialog.current?.showModal(), []);
  const close = (): void => dialog.current?.close();
  // Chromium lets a second Escape through a prevented `cancel` event, so the key itself is stopped too.
  useLayoutEffect(() => {
    if (!action.isBusy) return undefined;
    const blockEscape = (event: KeyboardEvent): void => {
      if (event.key === 'Escape') event.preventDefault();
    };
    addEventListener('keydown', blockEscape, true);
    return () => removeEventListener('keydown', blockEscape, true);
  }, [action.isBusy]);
  return (
    <dialog
      ref={dialog}
      aria-labelledby={id}
      onCancel={(event) => action.isBusy && event.preventDefault()}
      onClose={onClose}
    >
      <form
        onSubmit={submitWith(action, (field, form) => onConfirm(field, form).then(close))}
        onInput={action.clearError}
        aria-busy={action.isBusy}
      >
        <h2 id={id}>{title}</h2>
        {children}
        <ActionError of={action} />
        <div class="row end">
          <span class="grow quiet" role="status">
            {action.isBusy && 'Working…'}
          </span>
          <button type="button" disabled={action.isBusy} onClick={close}>
            Cancel
          </button>
          <button class="primary" aria-disabled={action.isBusy}>
            {confirm}
          </button>
        </div>
      </form>
    </dialog>
  );
}

/**
 * A button that opens a confirmation dialog. For an action that removes the button's own row, render a
 * `ConfirmDialog` outside the list instead, so that an error is still shown after the row has gone.
 */
export function ConfirmButton(
  props: Omit<ConfirmDialogProps, 'onClose'> & { label: string; fullLabel?: string },
): JSX.Element {
  const [isOpen, setOpen] = useState(false);
  return (
    <>
      <button aria-label={props.fullLabel} onClick={() => setOpen(true)}>
        {props.label}
      </button>
      {isOpen && <ConfirmDialog {...props} onClose={() => setOpen(false)} />}
    </>
  );
}

/** Throws a message for the user if the text is not a port number. */
export function parsePort(text: string): number {
  const port = /^\d{1,5}$/.test(text.trim()) ? Number(text) : 0;
  if (port < 1 || port > 65_535) throw new Error('A port is a whole number up to 65535, like 8000.');
  return port;
}

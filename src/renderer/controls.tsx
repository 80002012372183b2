import type { ComponentChildren, JSX } from 'preact';
import { useEffect, useId, useLayoutEffect, useRef, useState } from 'preact/hooks';
import { type AsyncAction, call, useAction } from './ipc.js';

const COPIED_MS = 1500;

export function ActionError({ of }: { of: AsyncAction }): JSX.Element | null {
  return of.error ? (
    <p class="error" role="alert">
      {of.error}
    </p>
  ) : null;
}

export function Switch(props: {
  label: string;
  isOn: boolean;
  onChange: (on: boolean) => void;
}): JSX.Element {
  const { label, isOn, onChange } = props;
  return (
    <button
      class="switch"
      role="switch"
      aria-label={label}
      aria-checked={isOn}
      onClick={() => onChange(!isOn)}
    />
  );
}

export function LabeledSwitch(
  props: Parameters<typeof Switch>[0] & { children?: ComponentChildren },
): JSX.Element {
  return (
    <div class="row option">
      <div class="grow">
        <p>{props.label}</p>
        <p class="quiet">{props.children}</p>
      </div>
      <Switch {...props} />
    </div>
  );
}

/** Takes the focus, because the control that opened this view no longer exists. */
export function BackButton({ onClick }: { onClick: () => void }): JSX.Element {
  const button = useRef<HTMLButtonElement>(null);
  useLayoutEffect(() => button.current?.focus(), []);
  return <button ref={button} class="back" aria-label="Back" onClick={onClick} />;
}

/** `what` completes "Copy …". It is shown if `isSpelledOut`, and always read aloud. */
export function CopyButton(props: {
  what: string;
  text: string;
  isSpelledOut?: boolean;
  isLink?: boolean;
}): JSX.Element {
  const { what, text, isSpelledOut, isLink } = props;
  const [isCopied, setCopied] = useState(false);
  const copy = async (): Promise<void> => {
    await call('desktop.copy', { text });
    setCopied(true);
    setTimeout(() => setCopied(false), COPIED_MS);
  };
  return (
    <button
      class={isLink ? 'link' : undefined}
      aria-label={isCopied ? undefined : `Copy ${what}`}
      aria-live="polite"
      onClick={() => void copy()}
    >
      {isCopied ? 'Copied' : isSpelledOut ? `Copy ${what}` : 'Copy'}
    </button>
  );
}

export function Card(props: {
  title: string;
  actions?: ComponentChildren;
  children?: ComponentChildren;
}): JSX.Element {
  return (
    <section class="card">
      <div class="row">
        <h2>{props.title}</h2>
        {props.actions}
      </div>
      {props.children}
    </section>
  );
}

/** A form that passes its fields to `onSubmit`, and shows the error if that rejects. */
export function Form(props: {
  onSubmit: (field: (name: string) => string, form: HTMLFormElement) => Promise<unknown>;
  children: ComponentChildren;
}): JSX.Element {
  const action = useAction();
  const submit = (event: Event): void => {
    event.preventDefault();
    const form = event.currentTarget as HTMLFormElement;
    const fields = new FormData(form);
    action.run(() => props.onSubmit((name) => (fields.get(name) as string | null) ?? '', form));
  };
  return (
    <form onSubmit={submit} aria-busy={action.isBusy}>
      {props.children}
      <ActionError of={action} />
    </form>
  );
}

interface ConfirmDialogProps {
  title: string;
  confirm: string;
  onConfirm: Parameters<typeof Form>[0]['onSubmit'];
  onClose: () => void;
  children: ComponentChildren;
}

export function ConfirmDialog({
  title,
  confirm,
  onConfirm,
  onClose,
  children,
}: ConfirmDialogProps): JSX.Element {
  const dialog = useRef<HTMLDialogElement>(null);
  const id = useId();
  useLayoutEffect(() => dialog.current?.showModal(), []);
  const close = (): void => dialog.current?.close();
  return (
    <dialog ref={dialog} aria-labelledby={id} onClose={onClose}>
      <Form onSubmit={(field, form) => onConfirm(field, form).then(close)}>
        <h2 id={id}>{title}</h2>
        {children}
        <div class="row end">
          <button type="button" onClick={close}>
            Cancel
          </button>
          <button class="primary">{confirm}</button>
        </div>
      </Form>
    </dialog>
  );
}

/** A button that opens a confirmation dialog. */
export function ConfirmButton(
  props: Omit<ConfirmDialogProps, 'onClose'> & { label: string; fullLabel?: string },
): JSX.Element {
  const [isAsking, setAsking] = useState(false);
  return (
    <>
      <button aria-label={props.fullLabel} onClick={() => setAsking(true)}>
        {props.label}
      </button>
      {isAsking && <ConfirmDialog {...props} onClose={() => setAsking(false)} />}
    </>
  );
}

/** Returns the current time, and renders the component again at this interval. */
export function useNow(everyMs: number): number {
  const [, setTick] = useState(0);
  useEffect(() => {
    const timer = setInterval(() => setTick((tick) => tick + 1), everyMs);
    return () => clearInterval(timer);
  }, [everyMs]);
  return Date.now();
}

/** A future time, with its date unless that is today. */
export function ExpiryTime({ time }: { time: string }): JSX.Element {
  const date = new Date(time);
  const isToday = date.toDateString() === new Date(useNow(60_000)).toDateString();
  const day = isToday ? {} : ({ weekday: 'short', day: 'numeric', month: 'short' } as const);
  return (
    <time dateTime={time}>
      {date.toLocaleString(undefined, { ...day, hour: 'numeric', minute: '2-digit' })}
    </time>
  );
}

export function RelativeTime({ time }: { time: string }): JSX.Element {
  const minutes = Math.floor((useNow(30_000) - Date.parse(time)) / 60_000);
  const [amount, unit]: [number, Intl.RelativeTimeFormatUnit] =
    minutes < 60 ? [minutes, 'minute'] : minutes < 1440 ? [minutes / 60, 'hour'] : [minutes / 1440, 'day'];
  return (
    <time dateTime={time} title={new Date(time).toLocaleString()}>
      {minutes < 1 ? 'just now' : new Intl.RelativeTimeFormat('en').format(-Math.floor(amount), unit)}
    </time>
  );
}

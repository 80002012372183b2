// The panel's basic components.
import type { ComponentChildren, JSX } from 'preact';
import { useEffect, useLayoutEffect, useRef, useState } from 'preact/hooks';
import { toPanelAdvice } from './advice.js';
import { type AsyncAction, call, reportFailure } from './ipc.js';
import { type PanelRoute, useNavigate } from './routes.js';

const COPIED_MS = 1500;

/** Shows a message of the service, with a link to the view in which its advice can be followed. */
export function ServiceMessage({ message }: { message: string }): JSX.Element {
  const navigate = useNavigate();
  const { text, view } = toPanelAdvice(message);
  return (
    <>
      {text}{' '}
      {view && (
        <button type="button" class="link" onClick={() => navigate({ name: view })}>
          Go to {view}
        </button>
      )}
    </>
  );
}

export function ActionError({ of }: { of: Pick<AsyncAction, 'error'> }): JSX.Element | null {
  return of.error ? (
    <p class="error" role="alert">
      <ServiceMessage message={of.error} />
    </p>
  ) : null;
}

interface SwitchProps {
  label: string;
  isOn: boolean;
  onChange: (on: boolean) => void;
}

export function Switch({ label, isOn, onChange }: SwitchProps): JSX.Element {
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

/** A row of a settings card: a label, an explanation below it, and a control. */
export function OptionRow(props: {
  label: string;
  control: JSX.Element;
  children?: ComponentChildren;
}): JSX.Element {
  return (
    <div class="row option">
      <div class="grow">
        <p>{props.label}</p>
        <p class="quiet">{props.children}</p>
      </div>
      {props.control}
    </div>
  );
}

export function LabeledSwitch({
  children,
  ...props
}: SwitchProps & { children?: ComponentChildren }): JSX.Element {
  return (
    <OptionRow label={props.label} control={<Switch {...props} />}>
      {children}
    </OptionRow>
  );
}

/** Takes the focus, because the control that opened this view no longer exists. */
export function BackButton({ to }: { to: PanelRoute }): JSX.Element {
  const navigate = useNavigate();
  const button = useRef<HTMLButtonElement>(null);
  useLayoutEffect(() => button.current?.focus(), []);
  return <button ref={button} class="back" aria-label="Back" onClick={() => navigate(to)} />;
}

/** `what` completes "Copy …". It is visible if `isSpelledOut`, and always part of the accessible name. */
export function CopyButton(props: {
  what: string;
  text: string;
  isSpelledOut?: boolean;
  isLink?: boolean;
}): JSX.Element {
  const { what, text, isSpelledOut, isLink } = props;
  const [copied, setCopied] = useState<string>();
  const isCopied = copied === text;
  const copy = async (): Promise<void> => {
    await call('desktop.copy', { text });
    setCopied(text);
    setTimeout(() => setCopied(undefined), COPIED_MS);
  };
  return (
    <button
      class={isLink ? 'link' : undefined}
      aria-label={isCopied ? undefined : `Copy ${what}`}
      aria-live="polite"
      onClick={() => void copy().catch(reportFailure)}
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

// Calls to the main process. Every failure is shown: beside its control, or else in a banner.
import { useEffect, useRef, useState } from 'preact/hooks';
import type { PanelBridge, PanelCommandInput, PanelCommandName, PanelCommandResult } from '../main/bridge.js';

export const bridge = (window as unknown as { porchlight: PanelBridge }).porchlight;

export async function call<Name extends PanelCommandName>(
  name: Name,
  input: PanelCommandInput<Name>,
): Promise<PanelCommandResult<Name>> {
  const outcome = await bridge.call(name, input);
  if ('problem' in outcome) throw new Error(outcome.problem.message);
  return outcome.result as PanelCommandResult<Name>;
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

let showInBanner: ((message: string) => void) | undefined;

/** Shows a failure that has no control of its own to appear beside. */
export function reportFailure(error: unknown): void {
  showInBanner?.(messageOf(error));
}

/**
 * The state of the failure banner: the last message given to `reportFailure`, and a function that clears it.
 * Only the banner may call this, because a second caller would take its messages.
 */
export function useFailureBannerMessage(): [message: string, dismiss: () => void] {
  const [message, setMessage] = useState('');
  showInBanner = setMessage;
  return [message, () => setMessage('')];
}

/** Runs a command whose result is not needed. */
export function send<Name extends PanelCommandName>(name: Name, input: PanelCommandInput<Name>): void {
  call(name, input).catch(reportFailure);
}

export interface AsyncAction {
  isBusy: boolean;
  /** The error message of the last run, or an empty string. */
  error: string;
  /** Does nothing while an earlier run is in progress. */
  run: (work: () => Promise<unknown>) => void;
  clearError: () => void;
}

export function useAction(): AsyncAction {
  const [isBusy, setBusy] = useState(false);
  const [error, setError] = useState('');
  // State changes only at the next render, which a second event can precede.
  const status = useRef({ isRunning: false, isMounted: true }).current;
  useEffect(() => () => void (status.isMounted = false), []);
  const run = (work: () => Promise<unknown>): void => {
    if (status.isRunning) return;
    status.isRunning = true;
    setBusy(true);
    setError('');
    void work()
      .catch((cause: unknown) => (status.isMounted ? setError(messageOf(cause)) : reportFailure(cause)))
      .finally(() => setBusy((status.isRunning = false)));
  };
  return { isBusy, error, run, clearError: () => setError('') };
}

import { useState } from 'preact/hooks';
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

export interface AsyncAction {
  isBusy: boolean;
  /** The error message of the last run, or an empty string. */
  error: string;
  run: (work: () => Promise<unknown>) => void;
}

export function useAction(): AsyncAction {
  const [isBusy, setBusy] = useState(false);
  const [error, setError] = useState('');
  const run = (work: () => Promise<unknown>): void => {
    if (isBusy) return;
    setBusy(true);
    setError('');
    void work()
      .catch((cause: unknown) => setError((cause as Error).message))
      .finally(() => setBusy(false));
  };
  return { isBusy, error, run };
}

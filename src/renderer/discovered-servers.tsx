import type { JSX } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { DiscoveredServer } from '../shares/index.js';
import { call, useAction } from './ipc.js';
import { ActionError } from './controls.js';
import type { Navigate } from './routes.js';

const POLL_MS = 2000;

interface DiscoveryState {
  /** Undefined until the first answer. */
  programs?: DiscoveredServer[];
  problem?: string;
}

/** New servers are appended, so that existing rows do not move under the pointer. */
function inSameOrder(before: DiscoveredServer[], found: DiscoveredServer[]): DiscoveredServer[] {
  const place = ({ port }: DiscoveredServer): number => {
    const at = before.findIndex((other) => other.port === port);
    return at < 0 ? before.length : at;
  };
  return [...found].sort((a, b) => place(a) - place(b));
}

/** Polls for listening servers while the component is mounted and the window is visible. */
function useDiscoveredServers(): DiscoveryState {
  const [running, setRunning] = useState<DiscoveryState>({});
  useEffect(() => {
    let isPolling = false;
    const poll = (): void => {
      if (isPolling || document.hidden) return;
      isPolling = true;
      void call('discover', {})
        .then((found) => setRunning(({ programs = [] }) => ({ programs: inSameOrder(programs, found) })))
        .catch((error: unknown) => setRunning({ programs: [], problem: (error as Error).message }))
        .finally(() => (isPolling = false));
    };
    const timer = setInterval(poll, POLL_MS);
    document.addEventListener('visibilitychange', poll);
    poll();
    return () => {
      clearInterval(timer);
      document.removeEventListener('visibilitychange', poll);
    };
  }, []);
  return running;
}

function ProgramRow({ program, goTo }: { program: DiscoveredServer; goTo: Navigate }): JSX.Element {
  const { name, port, target, framework, command, folder, folded } = program;
  const action = useAction();
  const share = async (): Promise<void> => {
    const { id } = await call('share.add', { target, suggestedName: name });
    goTo({ name: 'Share', shareId: id });
  };
  const kind = framework ?? (command === name ? undefined : command);
  return (
    <li>
      <div class="row">
        <p class="grow line" title={folder ?? undefined}>
          <strong>{name}</strong> <span class="quiet">{kind ? `${kind} · ${port}` : port}</span>
        </p>
        <button
          class={folded ? undefined : 'primary'}
          aria-label={`Share ${name}, port ${port}`}
          onClick={() => action.run(share)}
        >
          Share
        </button>
      </div>
      <ActionError of={action} />
    </li>
  );
}

export function DiscoveredServerList({
  hasShares,
  goTo,
}: {
  hasShares: boolean;
  goTo: Navigate;
}): JSX.Element {
  const { programs, problem } = useDiscoveredServers();
  const rows = (isFolded: boolean): JSX.Element[] =>
    (programs ?? [])
      .filter(({ shared, folded }) => !shared && folded === isFolded)
      .map((program) => <ProgramRow key={program.port} program={program} goTo={goTo} />);
  const [likely, others] = [rows(false), rows(true)];
  const nothing = hasShares ? 'No other app is running.' : 'Start a web app, and it appears here.';
  return (
    <section>
      <h2 class="heading">Running on this computer</h2>
      <div class="card list">
        {likely.length > 0 ? (
          <ul aria-label="Running apps">{likely}</ul>
        ) : (
          <p class={problem ? 'caution' : 'quiet'}>{problem ?? (programs ? nothing : 'Looking…')}</p>
        )}
        {others.length > 0 && (
          <details>
            <summary class="quiet">System services and databases ({others.length})</summary>
            <ul>{others}</ul>
          </details>
        )}
      </div>
    </section>
  );
}

import type { JSX } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { DiscoveredServer } from '../shares/index.js';
import { ActionError } from './controls.js';
import { call, messageOf, useAction } from './ipc.js';
import { useNavigate } from './routes.js';

const POLL_MS = 2000;

interface DiscoveryState {
  /** Undefined until the first response. */
  servers?: DiscoveredServer[];
  problem?: string;
}

/** New servers are appended, so that existing rows do not move under the pointer. */
function inSameOrder(before: DiscoveredServer[], found: DiscoveredServer[]): DiscoveredServer[] {
  const position = ({ port }: DiscoveredServer): number => {
    const index = before.findIndex((other) => other.port === port);
    return index < 0 ? before.length : index;
  };
  return [...found].sort((a, b) => position(a) - position(b));
}

/** Polls for listening servers while the component is mounted and the window is visible. */
export function useDiscoveredServers(): DiscoveryState {
  const [discovery, setDiscovery] = useState<DiscoveryState>({});
  useEffect(() => {
    let isPolling = false;
    const poll = (): void => {
      if (isPolling || document.hidden) return;
      isPolling = true;
      void call('discover', {})
        .then((found) => setDiscovery(({ servers = [] }) => ({ servers: inSameOrder(servers, found) })))
        .catch((error: unknown) => setDiscovery({ servers: [], problem: messageOf(error) }))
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
  return discovery;
}

function ServerRow({ server }: { server: DiscoveredServer }): JSX.Element {
  const { name, port, target, framework, command, folder, folded } = server;
  const navigate = useNavigate();
  const action = useAction();
  const share = async (): Promise<void> => {
    // Only a server with a known project folder can be followed.
    const { id } = await call('share.add', {
      target,
      suggestedName: name,
      reuse: true,
      ...(folder && { follow: true }),
    });
    navigate({ name: 'Share', shareId: id });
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

export function DiscoveredServerList({ hasShares }: { hasShares: boolean }): JSX.Element {
  const { servers, problem } = useDiscoveredServers();
  const rows = (isFolded: boolean): JSX.Element[] =>
    (servers ?? [])
      .filter(({ shared, folded }) => !shared && folded === isFolded)
      .map((server) => <ServerRow key={`${server.port} ${server.name}`} server={server} />);
  const [apps, others] = [rows(false), rows(true)];
  const emptyText = hasShares ? 'No other app is running.' : 'Start a web app, and it appears here.';
  return (
    <section>
      <h2 class="heading">Running on this computer</h2>
      <div class="card list">
        {apps.length > 0 ? (
          <ul aria-label="Running apps">{apps}</ul>
        ) : (
          <p class={problem ? 'caution' : 'quiet'}>{problem ?? (servers ? emptyText : 'Looking…')}</p>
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

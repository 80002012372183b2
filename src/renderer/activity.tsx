import type { JSX } from 'preact';
import type { PanelState } from '../main/bridge.js';
import { RelativeTime } from './controls.js';

export function ActivityView({ state: { activity } }: { state: PanelState }): JSX.Element {
  if (activity.length === 0)
    return <p class="empty">Sign-ins, refusals, revocations and rotations will appear here.</p>;
  return (
    <ul class="card list" aria-label="Recent activity">
      {activity.map(({ at, kind, text, count }) => (
        <li key={at + text}>
          <p class={kind === 'refusal' ? 'error' : undefined}>{text}</p>
          <p class="quiet">
            <RelativeTime time={at} />
            {count > 1 && ` · ${count} times`}
          </p>
        </li>
      ))}
    </ul>
  );
}

import type { JSX } from 'preact';
import type { PanelState } from '../main/bridge.js';
import { useNow } from './controls.js';

type Entry = PanelState['activity'][number];

function dayLabel(date: Date, now: number): string {
  const yesterday = new Date(now);
  yesterday.setDate(yesterday.getDate() - 1);
  if (date.toDateString() === new Date(now).toDateString()) return 'Today';
  if (date.toDateString() === yesterday.toDateString()) return 'Yesterday';
  return date.toLocaleDateString(undefined, { dateStyle: 'full' });
}

function ActivityRow({ entry: { at, kind, text, count } }: { entry: Entry }): JSX.Element {
  return (
    <li class="row top">
      <p class={kind === 'refusal' ? 'grow error' : 'grow'}>
        {text}
        {count > 1 && <span class="quiet"> · {count} times</span>}
      </p>
      <time class="quiet" dateTime={at} title={new Date(at).toLocaleString()}>
        {new Date(at).toLocaleTimeString(undefined, { timeStyle: 'short' })}
      </time>
    </li>
  );
}

export function ActivityView({ state: { activity } }: { state: PanelState }): JSX.Element {
  const now = useNow(60_000);
  if (activity.length === 0)
    return <p class="empty">Sign-ins, refusals and every change will appear here.</p>;
  const days = new Map<string, Entry[]>();
  for (const entry of activity) {
    const day = dayLabel(new Date(entry.at), now);
    days.set(day, [...(days.get(day) ?? []), entry]);
  }
  return (
    <>
      {Array.from(days, ([day, entries]) => (
        <section key={day}>
          <h2 class="heading">{day}</h2>
          <ul class="card list activity" aria-label={`Activity: ${day}`}>
            {entries.map((entry, index) => (
              <ActivityRow key={entries.length - index} entry={entry} />
            ))}
          </ul>
        </section>
      ))}
    </>
  );
}

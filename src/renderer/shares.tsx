import type { JSX } from 'preact';
import type { PanelState } from '../main/bridge.js';
import type { ShareView } from '../shares/index.js';
import { call, useAction } from './ipc.js';
import { ActionError, Form } from './controls.js';
import type { Navigate } from './routes.js';

/** Short labels for a share's notes, by priority. The first match is shown as its status. */
const NOTE_LABELS: [code: string, words: string][] = [
  ['not_answering', 'Not answering'],
  ['other_project', 'Another project has its port'],
  ['unreadable', 'Cannot be read'],
  ['nothing_served', 'Nothing to serve'],
  ['listens_on_network', 'Also open to the network'],
];

function stateOf({ kind, up, problem, notes = [] }: ShareView): [words: string, dot: string] {
  if (problem) return ['Port not open', 'warn'];
  const mark = NOTE_LABELS.find(([code]) => notes.some((note) => note.code === code));
  if (mark) return [mark[1], 'warn'];
  if (up === undefined) return ['Checking', ''];
  if (!up) return [kind === 'app' ? 'Not running' : 'Not there', ''];
  return [kind === 'app' ? 'Running' : 'Available', notes.length > 0 ? 'warn' : 'up'];
}

export function ShareStatus({ share }: { share: ShareView }): JSX.Element {
  const [words, dot] = stateOf(share);
  return (
    <span class={dot === 'warn' ? 'caution' : 'quiet'}>
      <span class={`dot ${dot}`} />
      {words}
    </span>
  );
}

function ShareRow(props: { share: ShareView; state: PanelState; goTo: Navigate }): JSX.Element {
  const { share, state, goTo } = props;
  const links = state.invitations.filter((invitation) => invitation.share === share.name);
  const guests = new Set(links.flatMap(({ devices }) => devices)).size;
  return (
    <li>
      <button class="row-button" onClick={() => goTo({ name: 'Share', shareId: share.id })}>
        <strong class="grow line">{share.name}</strong>{' '}
        {links.length > 0 && (
          <span class="badge">
            {guests === 0 ? 'Guest link' : guests === 1 ? '1 guest' : `${guests} guests`}
          </span>
        )}{' '}
        <ShareStatus share={share} />
      </button>
    </li>
  );
}

export function ShareList({ state, goTo }: { state: PanelState; goTo: Navigate }): JSX.Element | null {
  if (state.shares.length === 0) return null;
  return (
    <section>
      <h2 class="heading">Shared</h2>
      <ul class="card list" aria-label="Shares">
        {state.shares.map((share) => (
          <ShareRow key={share.id} share={share} state={state} goTo={goTo} />
        ))}
      </ul>
    </section>
  );
}

export function ShareForm({ goTo }: { goTo: Navigate }): JSX.Element {
  const folder = useAction();
  const open = (share?: { id: string }): void => share && goTo({ name: 'Share', shareId: share.id });
  return (
    <Form onSubmit={(field) => call('share.add', { target: field('target') }).then(open)}>
      <div class="row">
        <input name="target" aria-label="Port or address to share" placeholder="Port, like 3000" required />
        <button>Share</button>
        <button type="button" onClick={() => folder.run(() => call('desktop.shareFolder', {}).then(open))}>
          Folder…
        </button>
      </div>
      <ActionError of={folder} />
    </Form>
  );
}

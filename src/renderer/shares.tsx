// The list of shares on Home, and the form that adds one.
import type { JSX } from 'preact';
import type { PanelState, SharedTarget } from '../main/bridge.js';
import type { ShareView } from '../shares/index.js';
import { guestLinkProblem, invitationsTo, plural } from './consequences.js';
import { ActionError } from './controls.js';
import { Form } from './forms.js';
import { call, useAction } from './ipc.js';
import { routeTo, useNavigate } from './routes.js';

type StatusTone = 'up' | 'warn' | 'idle';

/** Short labels for a share's notes, by priority. The first match is shown as its status. */
const NOTE_LABELS: [code: string, label: string, tone: StatusTone][] = [
  ['not_answering', 'Not answering', 'warn'],
  ['follow_ambiguous', 'Choose its server', 'warn'],
  ['project_not_running', 'Not running', 'idle'],
  ['other_project', 'Another project has its port', 'warn'],
  ['unreadable', 'Cannot be read', 'warn'],
  ['nothing_served', 'Nothing to serve', 'warn'],
  ['listens_on_network', 'Also open to the network', 'warn'],
];

function statusOf({ kind, up, problem, notes = [] }: ShareView): [label: string, tone: StatusTone] {
  if (problem) return ['Port not open', 'warn'];
  const noted = NOTE_LABELS.find(([code]) => notes.some((note) => note.code === code));
  if (noted) return [noted[1], noted[2]];
  if (up === undefined) return ['Checking', 'idle'];
  if (!up) return [kind === 'app' ? 'Not running' : 'Not there', 'idle'];
  return [kind === 'app' ? 'Running' : 'Available', notes.length > 0 ? 'warn' : 'up'];
}

export function ShareStatus({ share }: { share: ShareView }): JSX.Element {
  const [label, tone] = statusOf(share);
  return (
    <span class={tone === 'warn' ? 'caution' : 'quiet'}>
      <span class={`dot ${tone}`} />
      {label}
    </span>
  );
}

interface ShareProps {
  share: ShareView;
  state: PanelState;
}

/** The errors that were logged since the share's inspector was last open. */
export function NewErrorsBadge({ share, state }: ShareProps): JSX.Element | null {
  const count = state.newErrors[share.id] ?? 0;
  if (count === 0) return null;
  return <span class="badge errors">{count > 99 ? '99+ errors' : plural(count, 'error')}</span>;
}

function GuestsBadge({ share, state }: ShareProps): JSX.Element | null {
  const invitations = state.phase === 'on' ? invitationsTo(share, state) : [];
  const guests = new Set(invitations.flatMap(({ devices }) => devices)).size;
  if (guests > 0) return <span class="badge">{plural(guests, 'guest')}</span>;
  const isOpen = invitations.some((invitation) => !guestLinkProblem(invitation, share, state));
  return isOpen ? <span class="badge">Guest link</span> : null;
}

export function ShareList({ state }: { state: PanelState }): JSX.Element | null {
  const navigate = useNavigate();
  if (state.shares.length === 0) return null;
  return (
    <section>
      <h2 class="heading">Shared</h2>
      <ul class="card list" aria-label="Shares">
        {state.shares.map((share) => (
          <li key={share.id}>
            <button class="row-button" onClick={() => navigate({ name: 'Share', shareId: share.id })}>
              <strong class="grow line">{share.name}</strong> <NewErrorsBadge share={share} state={state} />{' '}
              <GuestsBadge share={share} state={state} /> <ShareStatus share={share} />
            </button>
          </li>
        ))}
      </ul>
    </section>
  );
}

export function ShareForm(): JSX.Element {
  const navigate = useNavigate();
  const folder = useAction();
  const show = (shared?: SharedTarget): void => shared && navigate(routeTo(shared));
  return (
    <Form onSubmit={(field) => call('desktop.share', { target: field('target') }).then(show)}>
      <div class="row">
        <input
          name="target"
          aria-label="Port or address to share"
          placeholder="Port, or a page's address"
          required
        />
        <button>Share</button>
        <button type="button" onClick={() => folder.run(() => call('desktop.shareFolder', {}).then(show))}>
          Folder…
        </button>
      </div>
      <ActionError of={folder} />
    </Form>
  );
}

import * as v from 'valibot';
import type { RebindGuests, ShareView } from '../../shares/index.js';
import { sameName } from '../../store/index.js';
import type { Components } from '../components.js';
import type { ServiceState } from '../state.js';
import { type CommandChange, evenWithBadSettings, mutation, query, TextSchema } from './command.js';

// Names and ports are checked by the share editor, whose messages suit the panel as well as the terminal.
const Text = v.optional(TextSchema);
const Ports = v.optional(v.pipe(v.array(v.number()), v.maxLength(256)));
const Switch = v.optional(v.boolean());
const OPTIONS = {
  from: Text,
  port: v.optional(v.number()),
  with: Ports,
  host: v.nullish(TextSchema),
  preserveHost: Switch,
  raw: Switch,
  uploads: Switch,
  spa: Switch,
  follow: Switch,
  console: Switch,
};

const SWITCH_LABELS = {
  preserveHost: 'the public address',
  raw: 'raw mode',
  uploads: 'uploads',
  spa: 'single-page mode',
  follow: 'following its project',
  console: 'the console',
} as const;

function shareNamed({ shares }: ServiceState, name: string): ShareView | undefined {
  return shares.find((share) => sameName(share.name, name));
}

/** Leaves out an app's path and query, which may hold its token. */
function describeTarget({ kind, target, appPort }: ShareView): string {
  return kind === 'app' && appPort ? new URL(target).host : target;
}

export function describeAddedShare({ before, after }: CommandChange<unknown>): string | undefined {
  const added = after.shares.find(({ id }) => !before.shares.some((share) => share.id === id));
  return added && `Shared ${added.name} (${describeTarget(added)})`;
}

function describeChanges(before: ShareView, after: ShareView): string[] {
  const { name } = after;
  const allowed = after.with.filter((port) => !before.with.includes(port));
  const removed = before.with.filter((port) => !after.with.includes(port));
  const switches = Object.entries(SWITCH_LABELS) as [keyof typeof SWITCH_LABELS, string][];
  return [
    before.name !== name && `Renamed ${before.name} to ${name}`,
    before.id !== after.id && `Pointed ${name} at ${describeTarget(after)}`,
    before.port !== after.port && `Moved ${name} to HTTPS port ${after.port}`,
    before.host !== after.host &&
      (after.host ? `Set the host name of ${name} to ${after.host}` : `Removed the host name of ${name}`),
    allowed.length > 0 && `Let ${name} reach port ${allowed.join(', ')}`,
    removed.length > 0 && `Stopped ${name} from reaching port ${removed.join(', ')}`,
    ...switches.map(
      ([key, label]) =>
        before[key] !== after[key] && `Turned ${after[key] ? 'on' : 'off'} ${label} for ${name}`,
    ),
  ].filter((text) => text !== false);
}

function guestRebinder({ access }: Components): RebindGuests {
  return (before, after) => access.guests.rebind(before, after);
}

export const SHARE_COMMANDS = {
  'share.list': query({}, async ({ shares }) => {
    await shares.probe('owner');
    return shares.list();
  }),
  'share.add': mutation(
    { target: TextSchema, name: Text, suggestedName: Text, reuse: Switch, ...OPTIONS },
    async ({ shares }, input): Promise<ShareView & { alreadySharedAs?: string }> => {
      const added = await shares.add(input);
      return { ...added, alreadySharedAs: shares.alreadySharedAs(added) };
    },
    describeAddedShare,
  ),
  'share.set': mutation(
    { name: TextSchema, newName: Text, target: Text, without: Ports, ...OPTIONS },
    (components, { name, ...input }) => components.shares.set(name, input, guestRebinder(components)),
    ({ input, before, after }) => {
      const old = shareNamed(before, input.name);
      // A change keeps the share's place in the list, but may replace both its id and its name.
      const changed = old && after.shares[before.shares.indexOf(old)];
      return (changed && describeChanges(old, changed).join('. ')) || undefined;
    },
  ),
  /** Answers which server a following share should use. Without a port, it rejects the present candidates. */
  'share.choose': mutation(
    { name: TextSchema, port: v.optional(v.number()) },
    (components, { name, port }) => components.shares.chooseServer(name, port, guestRebinder(components)),
    ({ input: { name, port }, before, succeeded }) => {
      const share = shareNamed(before, name);
      if (!share || !succeeded) return undefined;
      if (port !== undefined) return `Chose the server on port ${port} for ${share.name}`;
      return share.candidates && `Rejected the servers that were offered for ${share.name}`;
    },
  ),
  'share.dismiss': mutation(
    { name: TextSchema, port: v.number() },
    ({ shares }, { name, port }) => shares.dismissPortRequest(name, port),
    ({ input: { name, port }, before, succeeded }) => {
      const request = before.questions.find((other) => other.port === port && sameName(other.name, name));
      return request && succeeded ? `Did not let ${request.name} reach port ${port}` : undefined;
    },
  ),
  'share.remove': evenWithBadSettings(
    mutation(
      { name: TextSchema },
      ({ shares }, { name }) => shares.remove(name),
      ({ input: { name }, before, after, succeeded }) => {
        const share = shareNamed(before, name);
        // A share in a damaged settings file is in neither state.
        const isRemoved = share ? !shareNamed(after, name) : succeeded;
        return isRemoved ? `Stopped sharing ${share?.name ?? name}` : undefined;
      },
    ),
  ),
};

import { describe, expect, it } from 'vitest';
import { ProjectFollower } from '../../../src/shares/follow/project-follower.ts';

const VITE = { signature: { kind: 'Vite', entry: '' }, isKnownServer: true };
const SCRIPT = { signature: { kind: 'node', entry: 'web' }, isKnownServer: false };
const API = { signature: { kind: 'node', entry: 'api' }, isKnownServer: false };

function listener(program, port, pid, more) {
  const addresses = ['127.0.0.1'];
  return { ...program, port, pid, folder: '/shop', addresses, connectAddresses: addresses, ...more };
}

/** Shows a follower of `program` on port 5173 each socket table in turn. */
function follow(program, tables, claimedPorts = []) {
  const follower = new ProjectFollower({ project: '/shop', signature: program.signature, port: 5173 });
  for (const table of tables) follower.update(table, claimedPorts);
  return follower;
}

const outcomeOf = ({ server, candidates }) => ({
  serves: server?.port,
  asks: candidates.map(({ port }) => port),
});

describe('after its server has stopped, a follower', () => {
  const vite = listener(VITE, 5173, 1);
  const script = listener(SCRIPT, 5173, 1);

  it.each([
    ['the same server on another port', VITE, [[vite], [listener(VITE, 5174, 2)]], 5174],
    ['the same server on a port that the system picked', VITE, [[vite], [listener(VITE, 40_000, 2)]], 40_000],
    [
      'the one of two that has its old port',
      VITE,
      [[vite], [listener(VITE, 5172, 3), listener(VITE, 5173, 2)]],
      5173,
    ],
    [
      'a server rather than its worker',
      VITE,
      [[vite], [listener(VITE, 40_000, 3), listener(VITE, 5174, 2)]],
      5174,
    ],
    [
      'a dev server that was started before the old one stopped',
      VITE,
      [[vite], [vite, listener(VITE, 5174, 2)], [listener(VITE, 5174, 2)]],
      5174,
    ],
    [
      'a new dev server on the port of a second instance that has exited',
      VITE,
      [[vite, listener(VITE, 5174, 2)], [listener(VITE, 5174, 3)]],
      5174,
    ],
    [
      'the port of a restarted process that was not its second port before',
      SCRIPT,
      [
        [script, listener(SCRIPT, 9100, 1)],
        [listener(SCRIPT, 9100, 2), listener(SCRIPT, 5174, 2)],
      ],
      5174,
    ],
  ])('serves %s', (_, program, tables, port) => {
    expect(outcomeOf(follow(program, tables))).toEqual({ serves: port, asks: [] });
  });

  it.each([
    ['another project on its port', VITE, [[vite], [listener(VITE, 5173, 2, { folder: '/blog' })]]],
    ['a program whose folder is unknown', VITE, [[vite], [listener(VITE, 5173, 2, { folder: undefined })]]],
    ['another kind of program in the project', VITE, [[vite], [listener(API, 5173, 2)]]],
    ["its own restart's debugger", VITE, [[vite], [listener(VITE, 9229, 2, { isAuxiliary: true })]]],
    [
      'a server that another program shadows',
      VITE,
      [[vite], [listener(VITE, 5174, 2, { connectAddresses: [] })]],
    ],
    ['an API that ran beside it', SCRIPT, [[script, listener(API, 8000, 2)], [listener(API, 8000, 3)]]],
  ])('ignores %s', (_, program, tables) => {
    expect(outcomeOf(follow(program, tables))).toEqual({ serves: undefined, asks: [] });
  });

  it.each([
    ['two equal servers', VITE, [[vite], [listener(VITE, 5174, 2), listener(VITE, 5175, 3)]], [5174, 5175]],
    ['another script of the same runtime', SCRIPT, [[script], [listener(API, 5174, 2)]], [5174]],
    [
      'its script under another runtime',
      SCRIPT,
      [[script], [listener({ signature: { kind: 'bun', entry: 'web' } }, 5174, 2)]],
      [5174],
    ],
    [
      'an instance that was already running',
      VITE,
      [[vite, listener(VITE, 5174, 2)], [listener(VITE, 5174, 2)]],
      [5174],
    ],
    [
      'a script that ran beside it with the same arguments',
      SCRIPT,
      [[script], [script, listener(SCRIPT, 8000, 2)], [listener(SCRIPT, 8000, 3)]],
      [8000],
    ],
    ["its process's second port", VITE, [[vite, listener(VITE, 9100, 1)], [listener(VITE, 9100, 2)]], [9100]],
    [
      'a worker that is up first',
      VITE,
      [[vite, listener(VITE, 40_000, 2)], [listener(VITE, 41_000, 4)]],
      [41_000],
    ],
  ])('asks about %s', (_, program, tables, asks) => {
    expect(outcomeOf(follow(program, tables))).toEqual({ serves: undefined, asks });
  });

  it("does not take a companion's or another share's port by itself", () => {
    const follower = follow(VITE, [[vite], [listener(VITE, 5174, 2)]], [5174]);
    expect(outcomeOf(follower)).toEqual({ serves: undefined, asks: [5174] });
  });

  it('does not ask again about a dismissed server, but does about a new one', () => {
    const api = listener(API, 8000, 2);
    const follower = follow(SCRIPT, [[script], [api]]);
    follower.dismissCandidates();
    follower.update([api, listener(API, 8001, 3)], []);
    expect(outcomeOf(follower)).toEqual({ serves: undefined, asks: [8001] });
  });
});

it('a follower stays with its running server, whatever else appears', () => {
  const moved = listener(VITE, 5174, 2);
  const follower = follow(VITE, [[moved], [listener(VITE, 5173, 3), moved]]);
  expect(outcomeOf(follower)).toEqual({ serves: 5174, asks: [] });
});

describe('a follower', () => {
  const vite = listener(VITE, 5173, 1);
  const script = listener(SCRIPT, 5173, 1);

  it('keeps a running server that is no longer recognized, as after an edit of its script', () => {
    expect(follow(VITE, [[vite], [listener(API, 5173, 1)]]).server.pid).toBe(1);
  });

  it('remembers the last port, and names its occupant only while the server is stopped', () => {
    const follower = follow(VITE, [[listener(VITE, 5174, 2)]]);
    expect(follower).toMatchObject({ port: 5174, occupant: undefined });
    follower.update([listener(VITE, 5174, 3, { folder: '/blog' })], []);
    expect(follower).toMatchObject({ port: 5174, occupant: { pid: 3 } });
  });

  it('forgets a dismissal once that server has gone', () => {
    const [api, other] = [listener(API, 8000, 2), listener(API, 8001, 3)];
    const follower = follow(SCRIPT, [[script], [api]]);
    follower.dismissCandidates();
    for (const table of [[other], [api]]) follower.update(table, []);
    expect(outcomeOf(follower).asks).toEqual([8000]);
  });

  const onPickedPort = listener(VITE, 40_000, 1);
  const second = listener(VITE, 5174, 2);
  const preview = listener({ ...VITE, signature: { kind: 'Vite', entry: 'preview' } }, 4173, 2);

  it.each([
    [
      'prefers no port if its own was picked by the system',
      [VITE, [[onPickedPort], [second, listener(VITE, 41_000, 3)]]],
      { asks: [5174, 41_000] },
    ],
    [
      'does not take an earlier instance for a worker if its own port was picked by the system',
      [VITE, [[onPickedPort], [onPickedPort, listener(VITE, 41_000, 1)], [listener(VITE, 42_000, 3)]]],
      { serves: 42_000 },
    ],
    [
      'goes to its server on the port that its API had',
      [SCRIPT, [[script, listener(API, 8000, 2)], [listener(SCRIPT, 8000, 3)]]],
      { serves: 8000 },
    ],
    ['does not ask about a database', [SCRIPT, [[script], [listener(API, 5432, 2, { folded: true })]]], {}],
    ['does not ask about a companion', [SCRIPT, [[script], [listener(API, 8000, 2)]], [8000]], {}],
    [
      'does not ask about another kind of server that also has no arguments',
      [VITE, [[vite], [listener({ signature: { kind: 'Storybook', entry: '' } }, 6006, 2)]]],
      {},
    ],
    [
      'does not ask about another runtime with another script',
      [SCRIPT, [[script], [listener({ signature: { kind: 'python', entry: 'api' } }, 8000, 2)]]],
      {},
    ],
    ['does not ask about a preview that ran beside it', [VITE, [[vite], [vite, preview], [preview]]], {}],
    [
      'asks about a second port that its process opened later',
      [VITE, [[vite], [vite, listener(VITE, 9100, 1)], [listener(VITE, 9100, 2)]]],
      { asks: [9100] },
    ],
    [
      'asks about a worker that started later',
      [VITE, [[vite], [vite, listener(VITE, 40_000, 2)], [listener(VITE, 41_000, 3)]]],
      { asks: [41_000] },
    ],
    [
      'asks about an earlier instance, however often it has seen the two together',
      [VITE, [[vite, second], [vite, second], [second]]],
      { asks: [5174] },
    ],
  ])('%s', (_, scenario, { serves, asks = [] }) => {
    expect(outcomeOf(follow(...scenario))).toEqual({ serves, asks });
  });
});

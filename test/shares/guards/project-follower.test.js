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

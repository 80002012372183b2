import { PassThrough } from 'node:stream';
import { describe, expect, it } from 'vitest';
import { Discovery } from '../../../src/shares/discovery.ts';
import { Following } from '../../../src/shares/follow/following.ts';
import { ProjectFollower } from '../../../src/shares/follow/project-follower.ts';

const signature = { kind: 'Vite', entry: '' };

/** A follower of /shop on port 5173, and a socket table whose one program the test replaces. */
async function setUp() {
  const follower = new ProjectFollower({ project: '/shop', signature, port: 5173 });
  const world = { connections: [] };
  world.start = (folder, pid) => {
    const addresses = ['127.0.0.1'];
    const isAlive = () => world.program.pid === pid;
    world.program = {
      port: 5173,
      pid,
      folder,
      signature,
      addresses,
      connectAddresses: addresses,
      isAlive,
      isAliveExact: true,
    };
  };
  const registry = {
    all: [{ id: 'a', name: 'shop', with: [] }],
    ownPorts: [],
    followerOf: () => follower,
    stateOf: () => ({}),
  };
  const discovery = new Discovery(registry, async () => {
    if (world.isUnreadable) throw new Error('denied');
    return [world.program];
  });
  const following = new Following({ registry, discovery, report() {}, notify() {}, onChange() {} });
  world.start('/shop', 1);
  await discovery.refresh();
  const connect = (whileConnecting) =>
    following.connect(
      follower,
      5173,
      async () => {
        whileConnecting?.();
        world.connections.push(new PassThrough());
        return world.connections.at(-1);
      },
      ['127.0.0.1'],
    );
  return { world, discovery, connect };
}

it('connects while the project has the port', async () => {
  const { world, connect } = await setUp();
  expect(await connect()).toBe(world.connections[0]);
});

it('does not connect once another project has the port', async () => {
  const { world, connect } = await setUp();
  world.start('/blog', 2);
  await expect(connect()).rejects.toMatchObject({ code: 'project_not_running' });
  expect(world.connections).toEqual([]);
});

it('closes the connection unused if the port changes hands while it connects', async () => {
  const { world, connect } = await setUp();
  await expect(connect(() => world.start('/blog', 2))).rejects.toMatchObject({ code: 'project_not_running' });
  expect(world.connections.map(({ destroyed }) => destroyed)).toEqual([true]);
});

it('does not fall back to a port where it last saw another project, when the table becomes unreadable', async () => {
  const { world, discovery, connect } = await setUp();
  world.start('/blog', 2);
  await discovery.refresh();
  world.isUnreadable = true;
  await expect(connect()).rejects.toMatchObject({ code: 'project_not_running' });
  expect(world.connections).toEqual([]);
});

describe('with a given socket table', () => {
  const server = { port: 5173, pid: 1, connectAddresses: ['::1', '127.0.0.1'], isAlive: () => true };

  /** Connects for a follower and a discovery in the given states. `open` returns the socket for an address. */
  async function connect(follower, table, open = () => new PassThrough()) {
    const result = { reads: 0, addresses: [] };
    const discovery = { ageMs: 0, ...table, on() {}, refreshThrottled: async () => void result.reads++ };
    const connectTo = async (address) => {
      result.addresses.push(address);
      return open(address);
    };
    const connecting = new Following({ discovery }).connect(follower, 5173, connectTo, ['127.0.0.2']);
    return Object.assign(
      result,
      await connecting.then(
        (socket) => ({ socket }),
        (error) => ({ error }),
      ),
    );
  }

  it.each([
    ['an exact check and an old table', true, { ageMs: 60_000 }, 0],
    ['an inexact check and a table of one second', false, { ageMs: 1000 }, 0],
    ['an inexact check and an older table', false, { ageMs: 1001 }, 2],
    ['an inexact check and a table that has just been unreadable', false, { ageMs: 1001, problem: {} }, 0],
  ])('reads it only as needed, given %s', async (_, isAliveExact, table, reads) => {
    expect(await connect({ server: { ...server, isAliveExact } }, table)).toMatchObject({
      reads,
      addresses: ['::1'],
    });
  });

  it("tries the server's next address, and survives an error before the socket is used", async () => {
    const open = (address) => (address === '::1' ? Promise.reject(new Error('refused')) : new PassThrough());
    const { socket, addresses } = await connect({ server }, {}, open);
    expect(addresses).toEqual(['::1', '127.0.0.1']);
    socket.emit('error', new Error('reset'));
    expect(socket.destroyed).toBe(true);
  });

  it('does not return a socket that has closed meanwhile', async () => {
    const { error } = await connect({ server }, {}, () => new PassThrough().destroy());
    expect(error.code).toBe('project_not_running');
  });

  it("connects to the share's own address, with one attempt to read, while the table is unreadable", async () => {
    const result = await connect({}, { problem: {}, ageMs: 60_000 });
    expect(result).toMatchObject({ reads: 1, addresses: ['127.0.0.2'], socket: expect.any(PassThrough) });
  });
});

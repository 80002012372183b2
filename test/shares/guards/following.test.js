import { PassThrough } from 'node:stream';
import { expect, it } from 'vitest';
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

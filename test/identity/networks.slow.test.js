import { describe, expect, it } from 'vitest';
import { newHome, serve } from '../support/instance.js';
import { startNetwork } from '../support/namespaces.js';
import { hasTools, NAMESPACES } from '../support/required-tools.js';
import { run, tempDir, until } from '../support/tools.js';

describe.runIf(hasTools(NAMESPACES, 'curl'))('on real networks', () => {
  const [FIRST, SECOND] = ['10.77.0.2', '10.78.0.2'];
  const warnings = async (server) => (await server.cli('status')).warnings.join();

  it('keeps the earlier address in a reissue, so returning to it gives no warning', async () => {
    const network = await startNetwork(FIRST);
    const server = await serve({ home: await newHome({ listen: 'all' }), wrapper: network.onComputer });
    await network.moveTo(SECOND);
    await until(() => server.child.err.includes('new network'), 'the notice');
    expect(await warnings(server)).toContain(`does not name ${SECOND}`);
    expect((await server.cli('cert', 'reissue')).names).toEqual(expect.arrayContaining([FIRST, SECOND]));
    await network.moveTo(FIRST);
    expect(await warnings(server)).not.toContain('does not name');
    expect(server.child.err.split('new network')).toHaveLength(2);
  });

  it('waits for its listen address to appear, at startup and later', async () => {
    const network = await startNetwork(FIRST);
    await network.moveTo(undefined);
    const server = await serve({ home: await newHome({ listen: FIRST }), wrapper: network.onComputer });
    const share = await server.cli('share', 'add', tempDir());
    const [program, ...args] = network.onPhone;
    const answers = async (url) =>
      (
        await run(program, [
          ...args,
          'curl',
          '-sk',
          '--pinnedpubkey',
          server.pin,
          '-m',
          '2',
          '-w',
          '%{http_code}',
          url,
        ])
      ).stdout.endsWith('401');
    for (let round = 0; round < 2; round++) {
      expect(await warnings(server)).toContain(`does not have the address ${FIRST}`);
      await network.moveTo(FIRST);
      await until(
        async () => (await answers(`${server.url}/api/health`)) && answers(share.url),
        'both ports',
      );
      expect(await warnings(server)).not.toContain('does not have');
      await network.moveTo(undefined);
    }
    await until(() => server.child.err.includes('cannot be reached'), 'the notice');
  });
});

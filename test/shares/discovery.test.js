import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { startNetwork } from '../support/namespaces.js';
import { hasTools, NAMESPACES } from '../support/required-tools.js';
import { CLI, newHome, porchlight, serve } from '../support/instance.js';
import { freePort, launch, output, tempDir, until } from '../support/tools.js';

/** A program that listens in a project's folder, and says when anything connects. */
async function startProject(name, { port, host = '127.0.0.1', manifest = { name }, wrapper = [] } = {}) {
  const folder = join(tempDir(), 'checkout');
  mkdirSync(join(folder, 'node_modules/vite/bin'), { recursive: true });
  writeFileSync(
    join(folder, 'package.json'),
    typeof manifest === 'string' ? manifest : JSON.stringify(manifest),
  );
  port ??= await freePort();
  const script = join(folder, 'node_modules/vite/bin/vite.js');
  const code = `process.title = 'vite --token hush';
    require('net').createServer((socket) => console.log('connected') ?? socket.destroy())
      .listen(${port}, '${host}', () => console.log('up'));`;
  writeFileSync(`${script}.cjs`, code);
  const [program, ...args] = [...wrapper, process.execPath, `${script}.cjs`, '--token', 'hush'];
  const child = launch(program, args, { cwd: folder });
  await until(
    () => child.out.includes('up'),
    () => child.err,
  );
  return { child, port, folder };
}

describe.runIf(process.platform === 'linux')('discover', () => {
  it("names each program after its project, connects to none, and leaves out arguments and Porchlight's ports", async () => {
    const server = await serve();
    const share = await server.share(tempDir());
    const shop = await startProject('@acme/garden-shop');
    const others = [await startProject('', { manifest: '{"name": ' }), await startProject('\x1b[2Jloud\n')];
    const found = await server.cli('discover');
    const on = ({ port }) => found.find((one) => one.port === port);
    expect(on(shop)).toMatchObject({
      name: 'garden-shop',
      command: 'node',
      framework: 'Vite',
      folder: shop.folder,
      shared: false,
    });
    expect(on(others[0]).name).toBe('checkout');
    expect([on(server.stranger), on(share)]).toEqual([undefined, undefined]);
    const printed = await output(process.execPath, [CLI, '--home', server.home, 'discover']);
    expect(printed).toMatch(new RegExp(`${shop.port} +garden-shop +Vite`));
    expect(printed).not.toContain('\x1b');
    expect(printed + JSON.stringify(found)).not.toContain('hush');
    expect([shop, ...others].map(({ child }) => child.out)).toEqual(['up\n', 'up\n', 'up\n']);
    expect(await server.cli('share', 'list')).toHaveLength(1);

    await server.share(shop.port);
    expect((await server.cli('discover')).find(({ port }) => port === shop.port).shared).toBe(true);
  });

  it("says when another project has taken a shared app's port, after a restart too", async () => {
    const [first, shop] = [await serve(), await startProject('shop')];
    await first.share(shop.port);
    expect((await first.cli('share', 'list'))[0].notes).toBeUndefined();
    await Promise.all([first.child.stop(), shop.child.stop()]);
    await startProject('payroll', { port: shop.port });
    const [{ notes }] = await (await serve({ home: first.home })).cli('share', 'list');
    expect(notes).toEqual([{ code: 'other_project', message: expect.stringContaining('payroll') }]);
  });

  describe.runIf(hasTools(NAMESPACES))('on a computer of its own', () => {
    it('is what a server with no share suggests, with databases folded away', async () => {
      const { onComputer: wrapper } = await startNetwork();
      await startProject('garden shop; id', { port: 5173, wrapper });
      await startProject('books', { port: 5432, wrapper });
      const child = launch(wrapper[0], [
        ...wrapper.slice(1),
        process.execPath,
        CLI,
        '--home',
        await newHome(),
        'serve',
      ]);
      await until(
        () => child.out.includes('Ctrl+C'),
        () => child.err,
      );
      expect(child.out).toContain('porchlight share add 5173 --name garden-shop-id');
      expect(child.out).not.toContain('add 5432');
    });

    it('warns of an app or a companion that listens on the network by itself', async () => {
      const { onComputer: wrapper } = await startNetwork();
      await startProject('shop', { port: 5173, wrapper });
      await startProject('api', { port: 8000, host: '0.0.0.0', wrapper });
      const { home } = await serve({ wrapper });
      const notes = async () => (await porchlight(home, ['share', 'list'])).json[0].notes;
      await porchlight(home, ['share', 'add', '5173', '--name', 'shop']);
      expect(await notes()).toBeUndefined();
      await porchlight(home, ['share', 'set', 'shop', '--with', '8000']);
      expect(await notes()).toEqual([
        { code: 'listens_on_network', message: expect.stringContaining('8000') },
      ]);
    });
  });
});

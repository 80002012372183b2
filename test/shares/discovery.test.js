import { describe, expect, it } from 'vitest';
import { startService } from '../support/service.js';
import { tempDir } from '../support/tools.js';
import { startProject } from './projects.js';

describe.runIf(process.platform === 'linux')('discover', () => {
  it("names each program after its project, connects to none, and leaves out arguments and Porchlight's ports", async () => {
    const server = await startService();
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
    expect(on(server.stranger)).toBeUndefined();
    expect(on(share)).toBeUndefined();
    const { stdout: printed } = await server.run(['discover'], { json: false });
    expect(printed).toMatch(new RegExp(`${shop.port} +garden-shop +Vite`));
    expect(printed).not.toContain('\x1b');
    expect(printed + JSON.stringify(found)).not.toContain('hush');
    expect([shop, ...others].map(({ child }) => child.out)).toEqual(['up\n', 'up\n', 'up\n']);
    expect(await server.cli('share', 'list')).toHaveLength(1);

    await server.share(shop.port);
    expect((await server.cli('discover')).find(({ port }) => port === shop.port).shared).toBe(true);
  });

  it("says when another project has taken a shared app's port, after a restart too", async () => {
    const [first, shop] = [await startService(), await startProject('shop')];
    await first.share(shop.port);
    expect((await first.cli('share', 'list'))[0].notes).toBeUndefined();
    await Promise.all([first.stop(), shop.child.stop()]);
    await startProject('payroll', { port: shop.port });
    const [{ notes }] = await (await first.restart()).cli('share', 'list');
    expect(notes).toEqual([{ code: 'other_project', message: expect.stringContaining('payroll') }]);
  });
});

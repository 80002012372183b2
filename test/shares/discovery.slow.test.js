import { describe, expect, it } from 'vitest';
import { CLI, newHome, porchlight, serve } from '../support/instance.js';
import { startNetwork } from '../support/namespaces.js';
import { hasTools, NAMESPACES } from '../support/required-tools.js';
import { launch, until } from '../support/tools.js';
import { startProject } from './projects.js';

describe.runIf(hasTools(NAMESPACES))('discovery in a network namespace', () => {
  it('suggests web apps, but not databases, when nothing is shared', async () => {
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

  it('warns of an app or a companion that also listens on the network', async () => {
    const { onComputer: wrapper } = await startNetwork();
    await startProject('shop', { port: 5173, wrapper });
    await startProject('api', { port: 8000, host: '0.0.0.0', wrapper });
    const { home } = await serve({ wrapper });
    const notes = async () => (await porchlight(home, ['share', 'list'])).json[0].notes;
    await porchlight(home, ['share', 'add', '5173', '--name', 'shop']);
    expect(await notes()).toBeUndefined();
    await porchlight(home, ['share', 'set', 'shop', '--with', '8000']);
    expect(await notes()).toEqual([{ code: 'listens_on_network', message: expect.stringContaining('8000') }]);
  });
});

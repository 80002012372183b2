import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import { describe, expect, it } from 'vitest';
import { copyElectron, launchApp, startDesktop, startTray } from '../support/desktop.js';
import { DESKTOP_TOOLS, hasTools } from '../support/required-tools.js';
import { ROOT, tempDir, until } from '../support/tools.js';

// The real panel cannot have a second frame with the bridge in it, so this app gives one to a subframe and to
// another window. All three load the same URL.
const MAIN = `
  import { app, BrowserWindow } from 'electron';
  import { pathToFileURL } from 'node:url';
  import { handlePageCalls } from './src/main/ipc.ts';

  app.whenReady().then(async () => {
    const url = pathToFileURL(__dirname + '/index.html').href;
    const webPreferences = { preload: __dirname + '/preload.js', sandbox: true, nodeIntegrationInSubFrames: true };
    const [own, other] = [1, 2].map(() => new BrowserWindow({ webPreferences }).webContents);
    const handled = [];
    handlePageCalls(own, url, async (name) => void handled.push(name));
    await Promise.all([own.loadURL(url), other.loadURL(url)]);
    await own.executeJavaScript(\`new Promise((resolve) => {
      document.body.append(Object.assign(document.createElement('iframe'), { src: location.href, onload: () => resolve() }));
    })\`);
    const frames = { mainFrame: own.mainFrame, subframe: own.mainFrame.frames[0], otherWindow: other.mainFrame };
    const results = { handled, subframeHasSameUrl: frames.subframe.url === url };
    for (const [name, frame] of Object.entries(frames))
      results[name] = await frame.executeJavaScript(\`porchlight.call('\${name}', {}).then(() => 'accepted', String)\`);
    console.log(JSON.stringify(results));
  });`;

async function buildFrameApp() {
  const folder = tempDir();
  const app = copyElectron(folder);
  mkdirSync(app, { recursive: true });
  writeFileSync(join(app, 'package.json'), '{"name": "frames", "main": "main.js"}');
  writeFileSync(join(app, 'index.html'), '<!doctype html><body></body>');
  symlinkSync(join(ROOT, 'node_modules'), join(app, 'node_modules'));
  const options = { bundle: true, platform: 'node', packages: 'external' };
  await build({ ...options, stdin: { contents: MAIN, resolveDir: ROOT }, outfile: join(app, 'main.js') });
  await build({ ...options, entryPoints: [join(ROOT, 'src/main/preload.ts')], outdir: app });
  return join(folder, 'electron');
}

describe.runIf(hasTools(...DESKTOP_TOOLS))('IPC', () => {
  it('is accepted from the main frame, and refused from a subframe and from another window', async () => {
    const child = launchApp(await startDesktop(), tempDir(), { binary: await buildFrameApp() });
    await until(
      () => child.out.includes('\n'),
      () => `the results. ${child.err}`,
    );
    expect(JSON.parse(child.out)).toEqual({
      handled: ['mainFrame'],
      subframeHasSameUrl: true,
      mainFrame: 'accepted',
      subframe: expect.stringContaining('own page may send commands'),
      otherWindow: expect.stringContaining('No handler registered'),
    });
  });

  it("is refused from another document in the panel's window", async () => {
    const tray = await startTray(await startDesktop());
    const panel = await tray.panel();
    await panel.getByRole('timer').waitFor();
    // A page cannot navigate itself, but the debugger can.
    await panel.goto('porchlight://panel/panel.css');
    const result = await panel.evaluate(() => window.porchlight.call('stop', {}).catch(String));
    expect(result).toContain('own page may send commands');
    expect((await tray.cli('status')).running).toBe(true);
  });
});

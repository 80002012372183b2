import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { pipeline } from 'node:stream';
import { chromium } from 'playwright-core';
import { realElectron, testElectron } from '../../scripts/electron-runtime.mjs';
import { startKeychain } from './keychain.js';
import { Instance, newHome } from './instance.js';
import { defer, freePort, launch, output, ROOT, run, tempDir, until } from './tools.js';

/** With `UNPACKAGED=1`, the tests run `dist` directly, which saves packaging it after each edit. */
export const IS_UNPACKAGED = Boolean(process.env.UNPACKAGED);
export const PACKAGED_BINARY = join(
  ROOT,
  IS_UNPACKAGED ? '.cache/unpackaged' : 'release/linux-unpacked',
  'porchlight',
);

/** Copies Electron to `folder`, with no app in it. Returns the path where an app's folder goes. */
export function copyElectron(folder) {
  cpSync((realElectron() ?? testElectron()).dist, folder, { recursive: true, dereference: true });
  return join(folder, 'resources/app');
}

const SCREEN = { width: 1280, height: 900 };
const ICON = [SCREEN.width - 13, 13].map(String);

/** The menu's items that can be chosen while the server is on, from the top. */
const MENU = [
  'switch',
  'open',
  'pair',
  'copy fingerprint',
  'rotate',
  'shares',
  'open copied',
  'send copied',
  'start at login',
  'quit',
];

/** A real desktop on a display of its own: window manager, tray, keychain and notifications. */
export async function startDesktop() {
  const keychain = await startKeychain();
  const size = `${SCREEN.width}x${SCREEN.height}x24`;
  const display = launch('Xvfb', ['-displayfd', '1', '-screen', '0', size, '-nolisten', 'tcp', '-noreset']);
  defer(() => display.stop());
  const env = { ...keychain.env, DISPLAY: `:${(await until(() => display.out)).trim()}`, NO_AT_BRIDGE: '1' };
  const xdotool = (...args) => output('xdotool', args, { env });
  const windows = async (...filter) =>
    (await run('xdotool', ['search', '--onlyvisible', ...filter], { env })).stdout
      .split('\n')
      .filter(Boolean);
  launch('openbox', [], { env });
  await until(() => xdotool('get_num_desktops'));
  launch('trayer', ['--edge', 'top', '--align', 'right', '--widthtype', 'request'], { env });
  await until(async () => (await windows('--class', 'trayer')).length);
  const notifications = launch('stdbuf', ['-oL', 'dunst', '-print'], { env });

  const screenshot = async (path = join(tempDir(), 'screen.png'), ...flags) => {
    await output('import', ['-window', 'root', ...flags, path], { env });
    return path;
  };
  const pixels = (area) =>
    output('import', ['-window', 'root', '-crop', area, '-format', '%#', 'info:'], { env });
  /** Opens the tray's menu, with its first item highlighted. */
  const openMenu = async () => {
    const before = (await windows('--name', '')).length;
    await until(async () => {
      await xdotool('mousemove', ...ICON, 'click', '3');
      return until(async () => (await windows('--name', '')).length > before, 'the menu', 2000);
    }, "the tray's menu");
    // The menu grabs the keyboard some time after it appears. It has once these keys move the highlight.
    const pixelsAfter = (key) => xdotool('key', key).then(() => pixels(`400x160+${SCREEN.width - 400}+0`));
    await until(async () => {
      const [end, home] = [await pixelsAfter('End'), await pixelsAfter('Home')];
      return end !== home && (await pixelsAfter('End')) === end;
    }, 'the menu to take the keyboard');
    await xdotool('key', 'Home');
  };
  return {
    env,
    keychain,
    notifications,
    xdotool,
    windows,
    /** Counts the open panels. The tray icon is a window with the same name, but it is on no desktop. */
    panels: async () => (await windows('--all', '--desktop', '0', '--name', '^Porchlight$')).length,
    screenshot,
    openMenu,
    /** Reads the QR code off the screen, as a camera would. */
    scan: () =>
      until(
        async () => (await output('zbarimg', ['--raw', '-q', await screenshot()], { env })).trim(),
        'a QR code',
      ),
    /** The pixels of the tray's icon, as a hash. */
    icon: () => pixels(`26x26+${SCREEN.width - 26}+0`),
    clipboard: () => output('xclip', ['-o', '-selection', 'clipboard'], { env, timeout: 5000 }),
    async setClipboard(text) {
      // xclip stays running for as long as it owns the selection.
      launch('xclip', ['-quiet', '-selection', 'clipboard'], {
        env,
        stdio: ['pipe', 'ignore', 'ignore'],
      }).stdin.end(text);
      await until(async () => (await this.clipboard()) === text, 'the clipboard to be set');
    },
    /** Chooses an item of the tray's menu. `thenKeys` continue into a submenu. */
    async choose(item, ...thenKeys) {
      await openMenu();
      await xdotool('key', '--delay', '60', ...Array(MENU.indexOf(item)).fill('Down'), ...thenKeys, 'Return');
    },
  };
}

export function launchApp(desktop, home, { binary = PACKAGED_BINARY, args = [], env, wrapper = [] } = {}) {
  // Chromium refuses to run as root with its sandbox on.
  const flags = process.getuid() === 0 ? ['--no-sandbox'] : [];
  const [program, ...rest] = [...wrapper, binary, ...flags, ...args];
  return launch(program, rest, { env: { ...desktop.env, PORCHLIGHT_HOME: home, ...env } });
}

/** Forwards a loopback port to the same port in a network namespace. */
export async function forwardPortIntoNamespace([program, ...args], port) {
  const relay = `process.stdin.pipe(require('net').connect(${port}, '127.0.0.1')).pipe(process.stdout)`;
  const server = createServer((socket) => {
    const child = spawn(program, [...args, process.execPath, '-e', relay], {
      stdio: ['pipe', 'pipe', 'ignore'],
    });
    pipeline(socket, child.stdin, () => child.kill());
    pipeline(child.stdout, socket, () => child.kill());
  });
  await once(server.listen(port, '127.0.0.1'), 'listening');
  defer(() => server.close());
}

/** The packaged app. `panel()` gives its window's page, once it is open. */
export async function startTray(desktop, { home, args = [], ...options } = {}) {
  home ??= await newHome();
  const port = await freePort();
  const child = launchApp(desktop, home, { ...options, args: [...args, `--remote-debugging-port=${port}`] });
  if (options.wrapper) await forwardPortIntoNamespace(options.wrapper, port);
  let browser;
  /** The page of an open window: `panel` or `inspector`. Call `panel()` first, which connects. */
  const pageOf = (name) =>
    until(() =>
      browser
        .contexts()
        .flatMap((context) => context.pages())
        .find((page) => page.url().startsWith(`porchlight://${name}/`)),
    );
  const panel = async () => {
    await until(
      async () => desktop.panels(),
      () => `the panel. ${child.err}`,
    );
    await browser?.close();
    browser = await chromium.connectOverCDP(`http://127.0.0.1:${port}`, { noDefaults: true });
    const page = await pageOf('panel');
    await page.getByRole('switch', { name: 'Server' }).waitFor();
    return page;
  };
  defer(() => browser?.close());
  return Object.assign(new Instance(home, { env: desktop.env }), { child, panel, pageOf });
}

/** Types a path into the native file dialog and accepts it. */
export async function answerDialog(desktop, title, path) {
  const [id] = await until(() => desktop.windows('--name', title).then((ids) => ids.length && ids));
  // The dialog drops keys while it loads, so the field is copied to check that all of them arrived.
  await until(async () => {
    await desktop.xdotool(
      'windowactivate',
      '--sync',
      id,
      'key',
      'ctrl+l',
      'ctrl+a',
      'type',
      '--delay',
      '30',
      path,
    );
    await desktop.xdotool('key', 'ctrl+a', 'ctrl+c', 'End');
    return [path, `${path}/`].includes(await desktop.clipboard());
  }, 'the path to be typed');
  const isClosed = async () => (await desktop.windows('--name', title)).length === 0;
  await until(() =>
    desktop.xdotool('key', 'Return').then(() => until(isClosed, 'the dialog to close', 2000)),
  );
}

// Every window is made here. Its page may load its own three files and call the main process, and nothing else.
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import {
  app,
  BrowserWindow,
  type BrowserWindowConstructorOptions,
  nativeTheme,
  protocol,
  type Session,
  session,
} from 'electron';
import { handlePageCalls, type PageCallHandler } from './ipc.js';
import { showsOnLoad } from './platform.js';

const SCHEME = 'porchlight';
const CSP =
  "default-src 'none'; script-src 'self'; style-src 'self'; img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

const sessionsByPage = new Map<string, Session>();

/** Call before the app is ready. */
export function lockDownApp(): void {
  protocol.registerSchemesAsPrivileged([{ scheme: SCHEME, privileges: { standard: true, secure: true } }]);
  // Chromium would otherwise create its own keychain entry to encrypt cookies, which no page has.
  app.commandLine.appendSwitch('password-store', 'basic');
  app.commandLine.appendSwitch('use-mock-keychain');
  app.on('session-created', (created) => {
    // The spell checker downloads dictionaries.
    created.setSpellCheckerEnabled(false);
    created.setSpellCheckerLanguages([]);
  });
  app.on('web-contents-created', (_event, contents) => {
    contents.setWindowOpenHandler(() => ({ action: 'deny' }));
    contents.on('will-navigate', (event) => event.preventDefault());
    contents.on('will-attach-webview', (event) => event.preventDefault());
  });
}

/** An in-memory session that serves the page's files, with no network, downloads or permissions. */
function createSession(page: string): Session {
  const types = { 'index.html': 'text/html', [`${page}.js`]: 'text/javascript', [`${page}.css`]: 'text/css' };
  const files = new Map(
    Object.entries(types).map(([name, type]) => [`${SCHEME}://${page}/${name}`, { name, type }]),
  );
  const created = session.fromPartition(page, { cache: false });
  created.setPermissionRequestHandler((_contents, _permission, grant) => grant(false));
  created.setPermissionCheckHandler(() => false);
  created.on('will-download', (event) => event.preventDefault());
  created.webRequest.onBeforeRequest(({ url }, respond) => respond({ cancel: !files.has(url) }));
  created.protocol.handle(SCHEME, async ({ url }) => {
    const file = files.get(url);
    if (!file) return new Response(null, { status: 404 });
    const headers = { 'content-type': `${file.type}; charset=utf-8`, 'content-security-policy': CSP };
    return new Response(await readFile(join(__dirname, page, file.name), 'utf8'), { headers });
  });
  sessionsByPage.set(page, created);
  return created;
}

/**
 * Opens a sandboxed window on `dist/desktop/PAGE/index.html`, which may load `PAGE.js` and `PAGE.css`. The page
 * gets `window.porchlight`, whose calls go to `handle`. The window appears once it has loaded.
 */
export function createLockedWindow(
  page: string,
  options: Omit<BrowserWindowConstructorOptions, 'webPreferences'>,
  handle: PageCallHandler,
): BrowserWindow {
  const window = new BrowserWindow({
    icon: join(__dirname, 'icon.png'),
    backgroundColor: nativeTheme.shouldUseDarkColors ? '#17181b' : '#f6f5f2',
    useContentSize: true,
    ...options,
    show: false,
    webPreferences: {
      preload: join(__dirname, 'preload.js'),
      session: sessionsByPage.get(page) ?? createSession(page),
      sandbox: true,
      contextIsolation: true,
      nodeIntegration: false,
      spellcheck: false,
      webgl: false,
      devTools: !app.isPackaged,
    },
  });
  const url = `${SCHEME}://${page}/index.html`;
  handlePageCalls(window.webContents, url, handle);
  window.webContents.on('render-process-gone', () => window.destroy());
  if (showsOnLoad(process.platform)) window.webContents.once('did-finish-load', () => window.show());
  else window.once('ready-to-show', () => window.show());
  window.loadURL(url).catch((error: unknown) => {
    // Closing the window during the load also rejects.
    if (window.isDestroyed()) return;
    process.stderr.write(`porchlight: the ${page} window could not be loaded (${String(error)})\n`);
    window.destroy();
  });
  return window;
}

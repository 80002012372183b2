import { join, resolve } from 'node:path';
import { app, dialog, Menu } from 'electron';
import { defaultHome } from '../auth/internal.js';
import { sanitizeText, toProblem } from '../common/index.js';
import { Service, createComponents } from '../service/index.js';
import { ControlClient, Home, HomeLock, Keychain } from '../store/index.js';
import { DesktopApp } from './desktop-app.js';
import { lockDownApp } from './lockdown.js';
import { homeId } from './login-item.js';
import { startDiskWorker, startImageWorker, startKeychainHelper } from './workers.js';

const homeFlag = app.commandLine.getSwitchValue('home');
const home = new Home(homeFlag ? resolve(homeFlag) : defaultHome());

function quitCleanly(service: Service, lock: HomeLock): void {
  app.once('before-quit', (event) => {
    event.preventDefault();
    void service.close().finally(() => {
      lock.release();
      // Electron ignores `quit()` until it has finished handling the prevented one.
      setImmediate(() => app.quit());
    });
  });
}

async function run(): Promise<void> {
  const lock = await HomeLock.acquire(home);
  if (lock instanceof ControlClient) {
    if (lock.role !== 'tray') throw lock.alreadyRunningError(home);
    await lock.call('summon', {});
    return app.exit(0);
  }
  await app.whenReady();
  app.dock?.hide();
  const service = new Service(
    createComponents({
      home,
      keychain: new Keychain(startKeychainHelper),
      startDiskWorker,
      startImageWorker,
      phoneAssetsDir: join(__dirname, '../phone'),
    }),
  );
  const desktop = new DesktopApp(service, home.path);
  quitCleanly(service, lock);
  lock.serve('tray', service.run);
  // macOS emits this instead of starting a second copy.
  app.on('activate', () => service.events.emit('showPanel'));
  await desktop.launch();
}

async function exitWithError(error: unknown): Promise<void> {
  const { message } = toProblem(error);
  process.stderr.write(`porchlight: ${sanitizeText(message)}\n`);
  await app.whenReady();
  await dialog.showMessageBox({
    type: 'error',
    title: 'Porchlight',
    message: 'Porchlight cannot start',
    detail: message,
  });
  app.exit(1);
}

// Chromium's profile stays out of the home folder, which holds only Porchlight's own private files.
app.setPath('userData', join(app.getPath('appData'), 'Porchlight Window', homeId(home.path)));
app.disableHardwareAcceleration();
if (process.platform === 'win32') app.setAppUserModelId('app.porchlight');
// On macOS, the shortcuts for copy, paste and closing a window work only through a menu.
Menu.setApplicationMenu(
  process.platform === 'darwin'
    ? Menu.buildFromTemplate([{ role: 'appMenu' }, { role: 'fileMenu' }, { role: 'editMenu' }])
    : null,
);
// With no listener, closing the panel would quit the app.
app.on('window-all-closed', () => undefined);
lockDownApp();
run().catch(exitWithError);

import { join, resolve } from 'node:path';
import { app, dialog, Menu, utilityProcess } from 'electron';
import { defaultHome } from '../auth/internal.js';
import { sanitizeText, toProblem } from '../common/index.js';
import { Service, createComponents } from '../service/index.js';
import {
  KEYCHAIN_HELPER_EXITED,
  Home,
  Keychain,
  HomeLock,
  ControlClient,
  type StartKeychainHelper,
} from '../store/index.js';
import { DesktopApp } from './desktop-app.js';
import { startDiskHelper } from './workers.js';
import { lockDownApp } from './lockdown.js';
import { homeId } from './login-item.js';

const homeFlag = app.commandLine.getSwitchValue('home');
const home = new Home(homeFlag ? resolve(homeFlag) : defaultHome());

/** With the RunAsNode fuse off, a utility process is the only kind of Node child there is. */
const startKeychainWorker: StartKeychainHelper = (call, onAnswer) => {
  const helper = utilityProcess.fork(join(__dirname, '../keychain-helper.js'), [], { stdio: 'ignore' });
  helper.once('message', onAnswer).once('exit', () => onAnswer(KEYCHAIN_HELPER_EXITED));
  helper.postMessage(call);
  const kill = (): void => {
    app.off('will-quit', kill);
    helper.kill();
  };
  app.once('will-quit', kill);
  return kill;
};

function quitCleanly(service: Service, lock: HomeLock): void {
  app.once('before-quit', (event) => {
    event.preventDefault();
    void service.close().finally(() => {
      lock.release();
      // Electron ignores a quit that is asked for before it has finished with the one that was prevented.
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
      keychain: new Keychain(startKeychainWorker),
      startDiskHelper,
      phoneAssetsDir: join(__dirname, '../phone'),
    }),
  );
  const desktop = new DesktopApp(service, home.path);
  quitCleanly(service, lock);
  lock.serve('tray', service.run);
  // macOS sends this in place of starting a second copy.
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

// Chromium's own files stay out of the home, where everything is private and accounted for.
app.setPath('userData', join(app.getPath('appData'), 'Porchlight Window', homeId(home.path)));
app.disableHardwareAcceleration();
if (process.platform === 'win32') app.setAppUserModelId('app.porchlight');
// On macOS, copy and paste work only through a menu.
Menu.setApplicationMenu(
  process.platform === 'darwin' ? Menu.buildFromTemplate([{ role: 'appMenu' }, { role: 'editMenu' }]) : null,
);
// With no listener, closing the panel would quit the app.
app.on('window-all-closed', () => undefined);
lockDownApp();
run().catch(exitWithError);

import { join } from 'node:path';
import { app, BrowserWindow, ipcMain, nativeTheme, type Rectangle, screen, type Session } from 'electron';
import { captureOutcome } from '../store/index.js';
import { CALL_CHANNEL, type PanelState, STATE_CHANNEL } from './bridge.js';
import { createPanelSession, PANEL_URL } from './lockdown.js';
import { popoverPosition } from './placement.js';
import { showsOnLoad } from './platform.js';

interface PanelOptions {
  handle: (name: unknown, input: unknown) => Promise<unknown>;
  onShownChange: (isShown: boolean) => void;
  trayBounds: () => Rectangle;
}

const SIZE = { width: 400, height: 680 };

/** Linux gives no position for the tray's icon, and Wayland takes none for a window. */
const IS_POPOVER = process.platform !== 'linux';

/** On Windows, a click on the icon first blurs the popover. That click must not open it again. */
const BLUR_CLICK_MS = 300;

/** The tray's window. It exists only while it is open. */
export class PanelWindow {
  #window: BrowserWindow | undefined;
  #session: Session | undefined;
  #state: PanelState | undefined;
  #blurredAt = -Infinity;
  #openDialogs = 0;
  #staysOpen = false;

  constructor(private readonly options: PanelOptions) {
    ipcMain.handle(CALL_CHANNEL, ({ senderFrame }, name: unknown, input: unknown) => {
      const isPanel = senderFrame === this.#window?.webContents.mainFrame && senderFrame.url === PANEL_URL;
      if (!isPanel) throw new Error('Only the panel may send commands.');
      return captureOutcome(() => options.handle(name, input));
    });
  }

  open(): void {
    if (!this.#window) return this.#create();
    if (this.#window.isMinimized()) this.#window.restore();
    this.#window.show();
  }

  toggle(): void {
    if (IS_POPOVER && this.#window) this.close();
    else if (performance.now() - this.#blurredAt > BLUR_CLICK_MS) this.open();
  }

  close(): void {
    this.#window?.close();
  }

  show(state: PanelState): void {
    this.#state = state;
    const popover = IS_POPOVER ? (this.#staysOpen ? 'stays' : 'closes') : undefined;
    this.#window?.webContents.send(STATE_CHANNEL, { ...state, popover } satisfies PanelState);
  }

  /** Until it is closed, so that something can be dragged to it. */
  keepOpen(): void {
    this.#staysOpen = true;
    if (this.#state) this.show(this.#state);
  }

  /** Keeps the popover open while a dialog of the system has the focus. */
  async withDialog<T>(ask: (parent: BrowserWindow) => Promise<T>): Promise<T> {
    if (!this.#window) throw new Error('The panel is closed.');
    this.#openDialogs++;
    return ask(this.#window).finally(() => this.#openDialogs--);
  }

  #create(): void {
    const window = new BrowserWindow({
      ...SIZE,
      minWidth: 360,
      minHeight: 480,
      title: 'Porchlight',
      icon: join(__dirname, 'icon.png'),
      backgroundColor: nativeTheme.shouldUseDarkColors ? '#17181b' : '#f6f5f2',
      show: false,
      useContentSize: true,
      fullscreenable: false,
      maximizable: false,
      ...(IS_POPOVER && { frame: false, resizable: false, skipTaskbar: true, alwaysOnTop: true }),
      webPreferences: {
        preload: join(__dirname, 'preload.js'),
        session: (this.#session ??= createPanelSession()),
        sandbox: true,
        contextIsolation: true,
        nodeIntegration: false,
        spellcheck: false,
        webgl: false,
        devTools: !app.isPackaged,
      },
    });
    this.#window = window;
    this.#staysOpen = false;
    if (IS_POPOVER) this.#makePopover(window);
    window.webContents.on('did-finish-load', () => this.#state && this.show(this.#state));
    window.webContents.on('render-process-gone', () => window.destroy());
    if (showsOnLoad(process.platform)) window.webContents.once('did-finish-load', () => window.show());
    else window.once('ready-to-show', () => window.show());
    // A link that nobody can see is not renewed.
    window.on('minimize', () => this.options.onShownChange(false));
    window.on('restore', () => this.options.onShownChange(true));
    const forget = (): void => {
      if (this.#window !== window) return;
      this.#window = undefined;
      this.options.onShownChange(false);
    };
    window.once('close', forget).once('closed', forget);
    window.loadURL(PANEL_URL).catch(() => window.isDestroyed() || window.destroy());
    this.options.onShownChange(true);
  }

  #makePopover(window: BrowserWindow): void {
    const icon = this.options.trayBounds();
    if (icon.width > 0) {
      const { x, y } = popoverPosition(icon, SIZE, screen.getDisplayMatching(icon).workArea);
      window.setPosition(x, y);
    }
    window.on('blur', () => {
      // A keychain's prompt takes the focus during a start.
      if (this.#openDialogs > 0 || this.#staysOpen || this.#state?.phase === 'starting') return;
      this.#blurredAt = performance.now();
      this.close();
    });
  }
}

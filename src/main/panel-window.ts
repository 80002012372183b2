import { type BrowserWindow, type Rectangle, screen } from 'electron';
import { type PanelState, STATE_CHANNEL } from './bridge.js';
import type { PageCallHandler } from './ipc.js';
import { createLockedWindow } from './lockdown.js';
import { popoverPosition } from './platform.js';

interface PanelWindowOptions {
  handle: PageCallHandler;
  /** Also called when the window is minimized or restored. */
  onShownChange: (isShown: boolean) => void;
  onClose: () => void;
  trayBounds: () => Rectangle;
}

const SIZE = { width: 400, height: 680 };

/** Linux does not report the tray icon's position, and Wayland ignores a window's. There it is a normal window. */
const IS_POPOVER = process.platform !== 'linux';

/** On Windows, a click on the tray icon first blurs the popover, which closes it. That click must not reopen it. */
const BLUR_CLICK_MS = 300;

/** The panel's window. It is created when opened and destroyed when closed, to save memory. */
export class PanelWindow {
  #window: BrowserWindow | undefined;
  #state: PanelState | undefined;
  #blurredAt = -Infinity;
  #openDialogs = 0;
  #staysOpen = false;

  constructor(private readonly options: PanelWindowOptions) {}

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

  /** Sends the state to the page, now if it is open and again whenever it loads. */
  setState(state: PanelState): void {
    this.#state = state;
    const popover = IS_POPOVER ? (this.#staysOpen ? 'stays' : 'closes') : undefined;
    this.#window?.webContents.send(STATE_CHANNEL, { ...state, popover } satisfies PanelState);
  }

  /** Stops this popover from closing on blur, so that a file can be dragged to it. */
  keepOpen(): void {
    this.#staysOpen = true;
    if (this.#state) this.setState(this.#state);
  }

  /** Keeps the popover open while a native dialog has the focus. */
  async withDialog<T>(showDialog: (parent: BrowserWindow) => Promise<T>): Promise<T> {
    if (!this.#window) throw new Error('The panel is closed.');
    this.#openDialogs++;
    return showDialog(this.#window).finally(() => this.#openDialogs--);
  }

  #create(): void {
    const options = {
      ...SIZE,
      minWidth: 360,
      minHeight: 480,
      title: 'Porchlight',
      fullscreenable: false,
      maximizable: false,
      ...(IS_POPOVER && { frame: false, resizable: false, skipTaskbar: true, alwaysOnTop: true }),
    };
    const window = createLockedWindow('panel', options, this.options.handle);
    this.#window = window;
    this.#staysOpen = false;
    if (IS_POPOVER) this.#makePopover(window);
    window.webContents.on('did-finish-load', () => this.#state && this.setState(this.#state));
    // The pairing link is renewed only while someone can see it.
    window.on('minimize', () => this.options.onShownChange(false));
    window.on('restore', () => this.options.onShownChange(true));
    const onClose = (): void => {
      if (this.#window !== window) return;
      this.#window = undefined;
      this.options.onClose();
      this.options.onShownChange(false);
    };
    // `destroy()` emits only `closed`.
    window.once('close', onClose).once('closed', onClose);
    this.options.onShownChange(true);
  }

  #makePopover(window: BrowserWindow): void {
    const icon = this.options.trayBounds();
    if (icon.width > 0) {
      const { x, y } = popoverPosition(icon, SIZE, screen.getDisplayMatching(icon).workArea);
      window.setPosition(x, y);
    }
    window.on('blur', () => {
      // The keychain's prompt takes the focus while the server starts.
      if (this.#openDialogs > 0 || this.#staysOpen || this.#state?.phase === 'starting') return;
      this.#blurredAt = performance.now();
      this.close();
    });
  }
}

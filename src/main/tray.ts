import { join } from 'node:path';
import { Menu, type MenuItemConstructorOptions, type Rectangle, Tray } from 'electron';
import { sanitizeText } from '../common/index.js';
import type { PanelDestination, PanelState } from './bridge.js';

interface TrayActions {
  setOn(on: boolean): void;
  togglePanel(): void;
  openPanel(intent?: PanelDestination): void;
  copy(text: string): void;
  setStartAtLogin(on: boolean): void;
  quit(): void;
}

type IconVariant = 'on' | 'off' | 'attention';

/** macOS recolours an image whose name ends in "Template", which keeps it visible in dark mode. */
function iconPath(look: IconVariant): string {
  const ending =
    process.platform === 'darwin' ? 'Template.png' : process.platform === 'win32' ? '.ico' : '.png';
  return join(__dirname, 'tray', look + ending);
}

function iconVariant({ phase, warnings, unseen, questions, notices }: PanelState): IconVariant {
  if (phase === 'failed' || warnings.some(({ urgent }) => urgent)) return 'attention';
  if (phase !== 'on') return 'off';
  const isWaiting = unseen ?? questions[0] ?? notices.find(({ offersOff }) => offersOff);
  return isWaiting ? 'attention' : 'on';
}

function statusText(state: PanelState): string {
  const { phase, url = '' } = state;
  const status = { on: `On at ${url}`, off: 'Off', starting: 'Starting…', failed: 'Could not start' }[phase];
  if (state.unseen) return `${status} (new sign-in)`;
  return phase !== 'failed' && iconVariant(state) === 'attention' ? `${status} (needs attention)` : status;
}

/** In a label, one ampersand marks a shortcut. */
function escapeMenuLabel(text: string): string {
  return sanitizeText(text).replaceAll('&', '&&');
}

/** Every action is here, since on some Linux desktops a click on the icon does nothing else. */
function menuTemplate(state: PanelState, actions: TrayActions): MenuItemConstructorOptions[] {
  const { phase, certificate, shares, startAtLogin } = state;
  const isOn = phase === 'on';
  const fingerprint = certificate?.rootFingerprint ?? certificate?.fingerprint ?? '';
  return [
    {
      label: isOn ? 'Turn off' : 'Turn on',
      enabled: phase !== 'starting',
      click: () => actions.setOn(!isOn),
    },
    { label: escapeMenuLabel(statusText(state)), enabled: false },
    { type: 'separator' },
    { label: 'Open Porchlight', click: () => actions.openPanel() },
    { label: 'Pair a device…', click: () => actions.openPanel('pair') },
    { label: 'Copy fingerprint', enabled: fingerprint !== '', click: () => actions.copy(fingerprint) },
    { label: 'Rotate token…', click: () => actions.openPanel('rotate') },
    { type: 'separator' },
    {
      label: 'Shares',
      submenu: [
        ...shares.map(({ name, url }) => ({
          label: `Copy link to ${escapeMenuLabel(name)}`,
          click: () => actions.copy(url),
        })),
        { label: 'Share an app or folder…', click: () => actions.openPanel('shares') },
      ],
    },
    { type: 'separator' },
    {
      label: 'Start at login',
      type: 'checkbox',
      checked: startAtLogin,
      click: () => actions.setStartAtLogin(!startAtLogin),
    },
    { label: 'Quit', click: () => actions.quit() },
  ];
}

export class TrayIcon {
  readonly #tray = new Tray(iconPath('off'));
  #menu: Menu | undefined;
  #shown = '';

  constructor(private readonly actions: TrayActions) {
    this.#tray.on('click', () => actions.togglePanel());
    this.#tray.on('right-click', () => this.#tray.popUpContextMenu(this.#menu));
  }

  get bounds(): Rectangle {
    return this.#tray.getBounds();
  }

  show(state: PanelState): void {
    const template = menuTemplate(state, this.actions);
    // Replacing the menu closes it, so that is done only when it differs.
    const shown = JSON.stringify([template, state.certificate, state.shares.map(({ url }) => url)]);
    if (shown === this.#shown) return;
    this.#shown = shown;
    this.#menu = Menu.buildFromTemplate(template);
    this.#tray.setImage(iconPath(iconVariant(state)));
    this.#tray.setToolTip(`Porchlight: ${statusText(state)}`);
    // Elsewhere an attached menu would take the click that opens the popover.
    if (process.platform === 'linux') this.#tray.setContextMenu(this.#menu);
  }
}

import { join } from 'node:path';
import { Menu, type Rectangle, Tray } from 'electron';
import type { PanelState } from './bridge.js';
import {
  iconVariant,
  menuTemplate,
  statusText,
  type TrayActions,
  type TrayIconVariant,
} from './tray-menu.js';

/** macOS recolours an image whose name ends in "Template", which keeps it visible in dark mode. */
function iconPath(variant: TrayIconVariant): string {
  const suffix =
    process.platform === 'darwin' ? 'Template.png' : process.platform === 'win32' ? '.ico' : '.png';
  return join(__dirname, 'tray', variant + suffix);
}

export class TrayIcon {
  readonly #tray = new Tray(iconPath('off'));
  #menu: Menu | undefined;
  #menuKey = '';

  constructor(private readonly actions: TrayActions) {
    this.#tray.on('click', () => actions.togglePanel());
    this.#tray.on('right-click', () => this.#tray.popUpContextMenu(this.#menu));
  }

  get bounds(): Rectangle {
    return this.#tray.getBounds();
  }

  setState(state: PanelState): void {
    const template = menuTemplate(state, this.actions);
    // Replacing the menu closes it, so it is rebuilt only when something in it has changed.
    const key = JSON.stringify([template, state.certificate, state.shares.map(({ url }) => url)]);
    if (key === this.#menuKey) return;
    this.#menuKey = key;
    this.#menu = Menu.buildFromTemplate(template);
    this.#tray.setImage(iconPath(iconVariant(state)));
    this.#tray.setToolTip(`Porchlight: ${statusText(state)}`);
    // On macOS and Windows, an attached menu would capture the click that opens the popover.
    if (process.platform === 'linux') this.#tray.setContextMenu(this.#menu);
  }
}

// What the tray shows for a state. Nothing here loads Electron.
import type { MenuItemConstructorOptions } from 'electron';
import { sanitizeText } from '../common/index.js';
import type { PanelDestination, PanelState } from './bridge.js';

export interface TrayActions {
  setOn(on: boolean): void;
  togglePanel(): void;
  openPanel(intent?: PanelDestination): void;
  copy(text: string): void;
  setStartAtLogin(on: boolean): void;
  quit(): void;
}

export type TrayIconVariant = 'on' | 'off' | 'attention';

export function iconVariant({ phase, warnings, unseen, questions, notices }: PanelState): TrayIconVariant {
  if (phase === 'failed' || warnings.some(({ urgent }) => urgent)) return 'attention';
  if (phase !== 'on') return 'off';
  const isWaiting = unseen ?? questions[0] ?? notices.find(({ offersOff }) => offersOff);
  return isWaiting ? 'attention' : 'on';
}

export function statusText(state: PanelState): string {
  const { phase, url = '' } = state;
  const status = { on: `On at ${url}`, off: 'Off', starting: 'Starting…', failed: 'Could not start' }[phase];
  if (state.unseen) return `${status} (new sign-in)`;
  return phase !== 'failed' && iconVariant(state) === 'attention' ? `${status} (needs attention)` : status;
}

/** In a menu label, a single ampersand marks the access key. */
function escapeMenuLabel(text: string): string {
  return sanitizeText(text).replaceAll('&', '&&');
}

/** The menu holds every action, because some Linux desktops deliver no other click on the icon. */
export function menuTemplate(state: PanelState, actions: TrayActions): MenuItemConstructorOptions[] {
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

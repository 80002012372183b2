// What the tray shows for a state. Nothing here loads Electron.
import type { MenuItemConstructorOptions } from 'electron';
import { sanitizeText } from '../common/index.js';
import type { PanelDestination, PanelState } from './bridge.js';

export interface TrayActions {
  setOn(on: boolean): void;
  togglePanel(): void;
  openPanel(intent?: PanelDestination): void;
  copy(text: string): void;
  openCopiedAddress(): void;
  sendCopiedText(): void;
  setStartAtLogin(on: boolean): void;
  quit(): void;
}

export type TrayIconVariant = 'on' | 'off' | 'attention';

export function iconVariant(state: PanelState): TrayIconVariant {
  const { phase, warnings, unseen, unreadMessages, questions, notices, shares } = state;
  if (phase === 'failed' || warnings.some(({ urgent }) => urgent)) return 'attention';
  if (phase !== 'on') return 'off';
  const hasQuestion = questions.length > 0 || shares.some(({ candidates }) => candidates?.length);
  const hasNews = unseen !== undefined || unreadMessages > 0 || notices.some(({ offersOff }) => offersOff);
  return hasQuestion || hasNews ? 'attention' : 'on';
}

export function statusText(state: PanelState): string {
  const { phase, url = '' } = state;
  const status = { on: `On at ${url}`, off: 'Off', starting: 'Starting…', failed: 'Could not start' }[phase];
  if (state.unseen) return `${status} (new sign-in)`;
  if (state.unreadMessages > 0) return `${status} (new message)`;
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
    { label: 'Open copied address on phone', enabled: isOn, click: () => actions.openCopiedAddress() },
    { label: 'Send copied text to phone', enabled: isOn, click: () => actions.sendCopiedText() },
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

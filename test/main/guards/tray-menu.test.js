import { expect, it } from 'vitest';
import { iconVariant, menuTemplate } from '../../../src/main/tray-menu.ts';

const STATE = { phase: 'on', url: 'https://desk:7443', shares: [], warnings: [], questions: [], notices: [] };

it.each([
  ['R&D', 'Copy link to R&&D'],
  ['a\nQuit', 'Copy link to a\uFFFDQuit'],
  ['a\tCtrl+Q', 'Copy link to a\uFFFDCtrl+Q'],
  ['\u202etxt.exe', 'Copy link to \uFFFDtxt.exe'],
])('shows the share name %j as text in the menu', (name, expected) => {
  const menu = menuTemplate({ ...STATE, shares: [{ name, url: 'https://desk:7444' }] }, {});
  expect(menu.find(({ label }) => label === 'Shares').submenu[0].label).toBe(expected);
});

it.each([
  [{}, 'on'],
  [{ phase: 'off' }, 'off'],
  [{ phase: 'failed' }, 'attention'],
  [{ warnings: [{ urgent: true }] }, 'attention'],
  [{ warnings: [{ urgent: false }] }, 'on'],
  [{ unseen: { count: 1 } }, 'attention'],
  [{ unreadMessages: 1 }, 'attention'],
  [{ shares: [{ candidates: [{ port: 5174 }] }] }, 'attention'],
  [{ questions: [{ port: 8000 }] }, 'attention'],
  [{ notices: [{ offersOff: true }] }, 'attention'],
])('with %j, the icon is "%s"', (change, expected) => {
  expect(iconVariant({ ...STATE, ...change })).toBe(expected);
});

it('shows the address as text in the status line', () => {
  expect(menuTemplate({ ...STATE, url: 'https://a&b\n' }, {})[1].label).toBe('On at https://a&&b\uFFFD');
});

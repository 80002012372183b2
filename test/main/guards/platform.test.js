import { describe, expect, it } from 'vitest';
import {
  mayBeMacBundle,
  notificationText,
  popoverPosition,
  showsOnLoad,
} from '../../../src/main/platform.ts';

it.each([
  ['linux', true],
  ['darwin', false],
  ['win32', false],
])('on %s, shows a window without waiting for its first paint: %s', (platform, expected) => {
  expect(showsOnLoad(platform)).toBe(expected);
});

it.each([
  ['linux', '<b>x', '‹b›x'],
  ['win32', '<b>x', '<b>x'],
  ['darwin', 'a\nb\u202ec', 'a\uFFFDb\uFFFDc'],
  ['linux', 'a\u001b[2Jb', 'a\uFFFD[2Jb'],
])('on %s, shows %j in a notification as %j', (platform, text, expected) => {
  expect(notificationText(text, platform)).toBe(expected);
});

it.each([
  ['darwin', '/a/Tool.app', true],
  ['darwin', '/a/Setup.pkg/', true],
  ['darwin', '/a.b/Photos', false],
  ['darwin', '/', false],
  ['linux', '/a/Tool.app', false],
])('on %s, opening %s may run it: %s', (platform, folder, expected) => {
  expect(mayBeMacBundle(folder, platform)).toBe(expected);
});

describe('the popover', () => {
  const workArea = { x: 0, y: 20, width: 1000, height: 800 };
  it.each([
    ['below an icon at the top', { x: 490, y: 0 }, { x: 300, y: 26 }],
    ['above an icon at the bottom', { x: 490, y: 820 }, { x: 300, y: 214 }],
    ['above an icon low in the work area', { x: 490, y: 700 }, { x: 300, y: 94 }],
    ['above an icon at half its height', { x: 490, y: 420 }, { x: 300, y: 20 }],
    ['inside the right edge', { x: 980, y: 0 }, { x: 594, y: 26 }],
    ['inside the left edge', { x: 0, y: 0 }, { x: 0, y: 26 }],
  ])('is placed %s', (_, icon, expected) => {
    expect(
      popoverPosition({ ...icon, width: 20, height: 20 }, { width: 400, height: 600 }, workArea),
    ).toEqual(expected);
  });
});

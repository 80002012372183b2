// Decisions that differ between platforms. Nothing here loads Electron, so tests can call it for any platform.
import type { Point, Rectangle, Size } from 'electron';
import { sanitizeText } from '../common/index.js';

const POPOVER_GAP = 6;

/** On Wayland, a hidden window may never be painted, so `ready-to-show` never fires (electron/electron#48859). */
export function showsOnLoad(platform: NodeJS.Platform): boolean {
  return platform === 'linux';
}

/** Centres a popover on the tray icon, above or below it, and keeps it inside the work area. */
export function popoverPosition(icon: Rectangle, size: Size, workArea: Rectangle): Point {
  const clamp = (value: number, start: number, available: number, length: number): number =>
    Math.round(Math.max(start, Math.min(value, start + available - length - POPOVER_GAP)));
  const isAtTop = icon.y < workArea.y + workArea.height / 2;
  const y = isAtTop ? icon.y + icon.height + POPOVER_GAP : icon.y - size.height - POPOVER_GAP;
  return {
    x: clamp(icon.x + (icon.width - size.width) / 2, workArea.x, workArea.width, size.width),
    y: clamp(y, workArea.y, workArea.height, size.height),
  };
}

/**
 * Makes text safe for a notification. Linux notification servers parse markup, and not all of them decode
 * entities, so angle brackets are replaced rather than escaped.
 */
export function notificationText(text: string, platform: NodeJS.Platform): string {
  const printable = sanitizeText(text);
  return platform === 'linux' ? printable.replaceAll('<', '‹').replaceAll('>', '›') : printable;
}

/** On macOS, a folder whose name has an extension may be an app or an installer, and opening it runs it. */
export function mayBeMacBundle(folder: string, platform: NodeJS.Platform): boolean {
  const name = folder.split('/').findLast(Boolean) ?? '';
  return platform === 'darwin' && name.slice(0, -1).includes('.');
}

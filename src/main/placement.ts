import type { Point, Rectangle, Size } from 'electron';

const GAP = 6;

/** Where a popover goes: centred on the tray's icon, on the side that has room, and wholly on screen. */
export function popoverPosition(icon: Rectangle, size: Size, workArea: Rectangle): Point {
  const clamp = (value: number, start: number, room: number, length: number): number =>
    Math.round(Math.max(start, Math.min(value, start + room - length - GAP)));
  const isAtTop = icon.y < workArea.y + workArea.height / 2;
  const y = isAtTop ? icon.y + icon.height + GAP : icon.y - size.height - GAP;
  return {
    x: clamp(icon.x + (icon.width - size.width) / 2, workArea.x, workArea.width, size.width),
    y: clamp(y, workArea.y, workArea.height, size.height),
  };
}

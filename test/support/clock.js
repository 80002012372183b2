const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

/** Stands still until it is moved. Starts on a whole second. */
export function manualClock(start = Math.floor(Date.now() / SECOND) * SECOND) {
  let time = start;
  return { now: () => time, advance: (ms) => (time += ms) };
}

/** For a server that many tests share. It would take a clock that stands still for one that was set back. */
export function runningClock(start = Date.now()) {
  let offset = start - Date.now();
  return { now: () => Date.now() + offset, advance: (ms) => (offset += ms) };
}

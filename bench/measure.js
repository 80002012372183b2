import { readFileSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { until } from '../test/support/tools.js';

export async function timed(work) {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

/** `VmRSS` is a process's memory now, and `VmHWM` its peak. */
export function memoryMiB(pid, field = 'VmRSS') {
  return (
    Number(new RegExp(`${field}:\\s+(\\d+)`).exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1]) / 1024
  );
}

/** Resets a process's peak memory to its current memory, and returns that. */
export function resetPeakMemory(pid) {
  writeFileSync(`/proc/${pid}/clear_refs`, '5');
  return memoryMiB(pid);
}

/** The environment for a server that preloads one of this folder's probes. */
export function withProbe(name, flags = '') {
  const path = JSON.stringify(fileURLToPath(new URL(name, import.meta.url)));
  return { ...process.env, NODE_OPTIONS: `${flags} --require ${path}` };
}

/** Signals the probe in a server, and returns what it prints. */
export function queryProbe(child) {
  const offset = child.out.length;
  child.kill('SIGUSR2');
  return until(() => child.out.slice(offset));
}

// What the benchmarks of large transfers have in common.
import { randomBytes } from 'node:crypto';
import { appendFileSync, readFileSync } from 'node:fs';
import { output } from '../test/support/tools.js';
import { resetPeakMemory, memoryMiB } from './measure.js';
import { LOAD_CORE } from './servers.js';

/** Writes real data, because a sparse file reads faster. */
export function writeLargeFile(path, bytes) {
  const block = randomBytes(2 ** 24);
  for (let written = 0; written < bytes; written += block.length) appendFileSync(path, block);
}

/** Runs curl on the load generator's core, and returns the number of bytes transferred. */
export async function curl({ url, header }, certPath, path, flags) {
  const common = ['-sSf', '--noproxy', '*', '--cacert', certPath, '-H', '@-', '-o', '/dev/null'];
  const [program, ...args] = [...LOAD_CORE, 'curl', ...common, '-w', '%{size_upload} %{size_download}'];
  const sizes = await output(program, [...args, ...flags, url + path], { input: header, timeout: 600_000 });
  return Math.max(...sizes.split(' ').map(Number));
}

/** Returns a function that gives the peak growth since now, in MiB, of a server and its helper together. */
export function watchMemory({ child: { pid } }) {
  const all = () => [
    pid,
    ...readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8').split(' ').filter(Boolean),
  ];
  const before = new Map(all().map((one) => [one, resetPeakMemory(one)]));
  return () => all().reduce((sum, one) => sum + memoryMiB(one, 'VmHWM') - (before.get(one) ?? 0), 0);
}

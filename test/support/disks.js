// Real disks for a test: small ones, ones without hard links, and ones that hang. They need root.
import { spawnSync } from 'node:child_process';
import { readFileSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { defer, launch, output, tempDir, until, which } from './tools.js';

const isMounted = (path) =>
  readFileSync('/proc/self/mountinfo', 'utf8').includes(` ${path.replaceAll(' ', '\\040')} `);

export const unmount = (path) => void spawnSync('umount', ['--lazy', '--no-canonicalize', '-i', path]);

/** Takes the arguments of `mount`, without the mount point. */
export async function mount(args, at = tempDir()) {
  await output('mount', [...args, at]);
  defer(() => unmount(at));
  return at;
}

export const smallDisk = (megabytes, at) => mount(['-t', 'tmpfs', '-o', `size=${megabytes}m`, 'small'], at);

/** Mounts `source` through FUSE, like a network disk that the test can hang and resume. */
export async function remoteDisk(source, { at = tempDir(), flags = [] } = {}) {
  const child = launch('bindfs', ['-f', '-o', 'attr_timeout=0,entry_timeout=0', ...flags, source, at]);
  await until(
    () => isMounted(at),
    () => `bindfs: ${child.err}`,
  );
  defer(() => unmount(at));
  return { path: at, hang: () => child.kill('SIGSTOP'), resume: () => child.kill('SIGCONT'), child };
}

export async function exfatDisk(megabytes) {
  const [image, at] = [join(tempDir(), 'image'), tempDir()];
  writeFileSync(image, '');
  truncateSync(image, megabytes * 2 ** 20);
  await output(which('mkfs.exfat'), [image]);
  const device = (await output(which('losetup'), ['--find', '--show', image])).trim();
  defer(() => output(which('losetup'), ['--detach', device]));
  await output(which('mount.exfat-fuse'), [device, at]);
  defer(() => unmount(at));
  return at;
}

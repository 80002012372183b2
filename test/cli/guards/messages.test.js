// These call the sources with the process's own streams replaced. `runCli()` runs the build, which is not mutated.
import { createPrivateKey } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { PassThrough } from 'node:stream';
import { Command } from 'commander';
import { expect, it, vi } from 'vitest';
import { addGuestCommands } from '../../../src/cli/guest.ts';
import { loadOwnCertificate } from '../../../src/cli/own-certificate.ts';
import { generateCertificate } from '../../../src/tls/index.ts';
import { startService } from '../../support/service.js';
import { defer, tempDir } from '../../support/tools.js';

/** Replaces `process.stdin`, `stdout` or `stderr` until the test ends. */
function replaceStream(name) {
  const stream = new PassThrough({ encoding: 'utf8' });
  const spy = vi.spyOn(process, name, 'get').mockReturnValue(stream);
  defer(() => spy.mockRestore());
  return stream;
}

it("quotes a share's name in the command that `guest add` suggests", async () => {
  const server = await startService();
  await server.addShare({ target: tempDir(), name: 'my $(photos)' });
  const program = new Command().option('--home <path>').option('--json');
  addGuestCommands(program);
  replaceStream('stdout');
  const stderr = replaceStream('stderr');
  const args = ['--home', server.home, '--json', 'guest', 'add', 'my $(photos)', '--uploads-only'];
  await program.parseAsync(args, { from: 'user' });
  expect(stderr.read()).toContain("porchlight share set 'my $(photos)' --uploads");
});

it("asks for a passphrase without the control characters in the key's name", async () => {
  const [folder, { cert, key }] = [tempDir(), await generateCertificate()];
  const [tlsCert, tlsKey] = [join(folder, 'cert.pem'), join(folder, 'key\x1bc.pem')];
  const encryption = { type: 'pkcs8', format: 'pem', cipher: 'aes-256-cbc', passphrase: 'secret' };
  writeFileSync(tlsCert, cert);
  writeFileSync(tlsKey, createPrivateKey(key).export(encryption), { mode: 0o600 });
  Object.assign(replaceStream('stdin'), { isTTY: true }).write('secret\r');
  const stderr = replaceStream('stderr');
  expect(await loadOwnCertificate({ tlsCert, tlsKey })).toMatchObject({ passphrase: 'secret' });
  expect(stderr.read()).toBe(`Passphrase for ${folder}/key\uFFFDc.pem: \n`);
});

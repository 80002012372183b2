import type { Command } from 'commander';
import type { CertificateView } from '../identity/index.js';
import { getContext } from './context.js';
import { formatTable } from './output.js';
import { checkServer } from './remote.js';

export function formatCertificate({
  fingerprint,
  rootFingerprint,
  pin,
  names,
  notAfter,
}: CertificateView): string[] {
  return formatTable([
    ['Fingerprint', fingerprint],
    ['Root fingerprint', rootFingerprint],
    ['Pin', pin],
    ['Names', names.join(', ')],
    ['Valid until', notAfter],
  ]);
}

export function addCertCommands(program: Command): void {
  const cert = program
    .command('cert')
    .description("show, export, reissue and check the server's certificate");
  cert
    .command('show')
    .description('show the fingerprint, the pin and the names')
    .action(async () => {
      const { call, show } = getContext(program);
      const certificate = await call('cert.show', {});
      show(certificate, formatCertificate(certificate));
    });
  cert
    .command('export')
    .description('print the certificate as PEM')
    .action(async () => {
      const { call, show } = getContext(program);
      const exported = await call('cert.export', {});
      show(exported, exported.pem.trimEnd().split('\n'));
    });
  cert
    .command('reissue')
    .description("make a certificate for today's addresses; the fingerprint changes, the pin stays")
    .option('--new-key', 'with a new P-256 key, so the pin changes too')
    .option('--rsa', 'with a new RSA-4096 key')
    .action(async (flags: { newKey?: boolean; rsa?: boolean }) => {
      const { call, show } = getContext(program);
      const certificate = await call('cert.reissue', flags);
      show(certificate, formatCertificate(certificate));
    });
  cert
    .command('check')
    .description('check that the server at an address presents this fingerprint or pin')
    .arguments('<url> <fingerprint...>')
    .action((url: string, words: string[]) => checkServer(getContext(program), url, words.join(' ')));
}

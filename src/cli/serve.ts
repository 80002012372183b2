import { type Command, InvalidArgumentError } from 'commander';
import * as v from 'valibot';
import { PorchlightError } from '../common/index.js';
import type { Service, ServiceState } from '../service/index.js';
import { ListenSchema, type SettingsOverrides } from '../store/index.js';
import { type CliContext, getContext, parsePort } from './context.js';
import { shareSuggestions } from './discover.js';
import { formatTable, formatToken, print, printJson, printPairing } from './output.js';
import type { CertificateFlags } from './own-certificate.js';
import { PortRequestPrompt } from './port-prompt.js';

interface ServeFlags extends SettingsOverrides, CertificateFlags {
  share?: string[];
}

function parseListen(text: string): string {
  const result = v.safeParse(ListenSchema, text);
  if (result.success) return result.output;
  throw new InvalidArgumentError(
    'Give an IP address of this computer, or "all". The port has a flag of its own.',
  );
}

/** SIGHUP stops the server only if it has a terminal, so that it keeps running under `nohup`. */
function waitForStopSignal(): Promise<void> {
  const { stdin, stdout, stderr, platform } = process;
  const hasTerminal = platform === 'win32' || [stdin, stdout, stderr].some(({ isTTY }) => isTTY);
  return new Promise((stop) => {
    process.once('SIGINT', stop).once('SIGTERM', stop);
    process.on('SIGHUP', () => hasTerminal && stop());
  });
}

async function printStartup(
  service: Service,
  state: ServiceState,
  token: string | undefined,
  isJson: boolean,
): Promise<void> {
  const { url, certificate, pairing, shares, warnings } = state;
  const { fingerprint, pin } = certificate ?? {};
  if (isJson) {
    printJson({ url, fingerprint, pin, link: pairing?.link, token });
  } else {
    print([`Porchlight is on at ${String(url)}`, '']);
    if (pairing) await printPairing(pairing);
    print([
      'Your browser will warn about the certificate. Compare the fingerprint in its details with this one:',
      '',
      ...formatTable([
        ['Fingerprint', fingerprint],
        ['Root fingerprint', certificate?.rootFingerprint],
        ['Pin', pin],
        ...shares.map((share) => ['Share', `${share.name}  ${share.url}`]),
      ]),
      '',
      ...(token ? formatToken(token) : []),
      ...(shares.length === 0 ? shareSuggestions(await service.call('discover', {}).catch(() => [])) : []),
      'For a new link, run "porchlight pair". Ctrl+C stops the server.',
    ]);
  }
  print(
    warnings.map(({ message }) => `Warning: ${message}`),
    process.stderr,
  );
}

async function serve({ home, isJson }: CliContext, flags: ServeFlags): Promise<void> {
  const { share = [], tlsCert, tlsKey, tlsPassphraseFile, ...overrides } = flags;
  const { prepareToServe } = await import('./local-service.js');
  const { service, lock } = await prepareToServe(home.path, overrides, {
    tlsCert,
    tlsKey,
    tlsPassphraseFile,
  });
  const stopped = waitForStopSignal();
  const questions = new PortRequestPrompt(service.call, !isJson);
  try {
    const started = service.serve(share, (state, token) => printStartup(service, state, token, isJson));
    lock.serve('serve', service.run);
    await started;
    service.events.on('activity', ({ kind, text }) => kind !== 'refusal' && print([text], process.stderr));
    service.events.on('notice', ({ title, body }) => print([`${title}. ${body}`], process.stderr));
    service.events.on('message', ({ from }) =>
      print([`Text from ${from}. Run "porchlight messages" to read it.`], process.stderr),
    );
    service.watchState((state) => questions.show(state.questions));
    // With no tray to switch it on again, a server that has failed exits.
    const failed = new Promise<never>((_, reject) => {
      service.events.on('failure', ({ code, message }) => reject(new PorchlightError(code, message)));
    });
    await Promise.race([stopped, failed]);
  } finally {
    questions.close();
    await service.close();
    lock.release();
  }
  if (!service.hasUnsavedRevocation) return;
  const message =
    'A sign-out was never saved, so that device can get in after the next start. Fix the disk, then revoke it again.';
  throw new PorchlightError('not_saved', message);
}

export function addServeCommand(program: Command): void {
  program
    .command('serve')
    .description('run the server in this terminal; flags apply to this run only')
    .option('--listen <address>', 'the IP address to listen on, or "all"', parseListen)
    .option('--port <number>', "the front door's port; 0 takes any free one", parsePort)
    .option(
      '--share <target>',
      'share a port or folder too; may be repeated',
      (target: string, all?: string[]) => [...(all ?? []), target],
    )
    .option('--ephemeral', 'use a new certificate and cookie key, and store neither')
    .option('--tls-cert <file>', 'your own certificate or chain (PEM, DER, .p12 or .pfx)')
    .option('--tls-key <file>', 'its private key, unless that file holds it too')
    .option('--tls-passphrase-file <file>', 'a file with the passphrase; without it, a terminal asks')
    .action((flags: ServeFlags) => serve(getContext(program), flags));
}

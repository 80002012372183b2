// Runs the service in the command's own process: for `serve`, and for a command when nothing else is running.
// This is a bundle of its own, so that a command to a running instance loads none of the server.
import { join } from 'node:path';
import { PorchlightError } from '../common/index.js';
import { forkDiskWorker, forkImageWorker } from '../folders/index.js';
import {
  type CommandName,
  createComponents,
  isReadOnlyCommand,
  Service,
  type ServiceOptions,
  type ServiceState,
} from '../service/index.js';
import { ControlClient, forkKeychainHelper, Home, HomeLock, Keychain } from '../store/index.js';
import { shareSuggestions } from './discover.js';
import { formatTable, formatToken, print, printJson, printPairing } from './output.js';
import { loadOwnCertificate } from './own-certificate.js';
import { PortRequestPrompt } from './port-prompt.js';
import type { ServeFlags } from './serve.js';

function createService(home: Home, options: Partial<ServiceOptions> = {}): Service {
  const components = createComponents({
    home,
    keychain: new Keychain(forkKeychainHelper(join(__dirname, 'keychain-helper.js'))),
    startDiskHelper: forkDiskWorker(join(__dirname, 'disk-helper.js')),
    startImageWorker: forkImageWorker(join(__dirname, 'image-worker.js')),
    phoneAssetsDir: join(__dirname, 'phone'),
    ...options,
  });
  return new Service(components);
}

/** Runs one command on the home's files. If an instance has started meanwhile, a change goes to that instead. */
export async function runLocalCommand(homePath: string, name: CommandName, input: unknown): Promise<unknown> {
  const home = new Home(homePath);
  const lock = isReadOnlyCommand(name) ? undefined : await HomeLock.acquire(home);
  if (lock instanceof ControlClient) return lock.call(name, input);
  try {
    return await createService(home).run(name, input);
  } finally {
    lock?.release();
  }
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

export async function serve(homePath: string, flags: ServeFlags, isJson: boolean): Promise<void> {
  const home = new Home(homePath);
  const { share = [], tlsCert, tlsKey, tlsPassphraseFile, ...overrides } = flags;
  const own = await loadOwnCertificate({ tlsCert, tlsKey, tlsPassphraseFile });
  const lock = await HomeLock.acquire(home);
  if (lock instanceof ControlClient) throw lock.alreadyRunningError(home);
  const service = createService(home, { overrides, ownCertificate: own });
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

// A child process that makes one keychain call. keytar can hang on a thread that cannot be cancelled, which would
// prevent its process from exiting. This process can be killed instead.
import { createRequire } from 'node:module';
import {
  classifyKeychainError,
  type KeychainResponse,
  type KeychainRequest,
  keytarBinary,
} from './keychain.js';

const SERVICE = 'porchlight';

type Keytar = typeof import('keytar');

/** keytar's own loader hides why its binary failed, and finds the one for musl only after an install script. */
async function loadKeytar(): Promise<Keytar> {
  try {
    return await import('keytar');
  } catch {
    const { header } = process.report.getReport() as { header: { glibcVersionRuntime?: string } };
    const binary = keytarBinary(process.platform, process.arch, !header.glibcVersionRuntime);
    return createRequire(__filename)(binary) as Keytar;
  }
}

async function perform({ action, account, secret = '' }: KeychainRequest): Promise<KeychainResponse> {
  const keytar = await loadKeytar().catch((error: unknown) =>
    (error as Error).message.replace(/\r?\n.*/s, ''),
  );
  if (typeof keytar === 'string') return { error: keytar, cause: 'module' };
  try {
    if (action === 'delete') await keytar.deletePassword(SERVICE, account);
    if (action === 'set') await keytar.setPassword(SERVICE, account, secret);
    return { secret: (await keytar.getPassword(SERVICE, account)) ?? undefined };
  } catch (error) {
    const { message } = error as Error;
    return { error: message, cause: classifyKeychainError(message, process.platform) };
  }
}

interface UtilityPort {
  once(event: 'message', listener: (message: { data: KeychainRequest }) => void): void;
  postMessage(answer: KeychainResponse): void;
}

// Electron starts this as a utility process, Node as a child process.
const { parentPort } = process as { parentPort?: UtilityPort };
if (parentPort) {
  parentPort.once(
    'message',
    ({ data }) => void perform(data).then((answer) => parentPort.postMessage(answer)),
  );
} else {
  process.once(
    'message',
    (call: KeychainRequest) => void perform(call).then((answer) => process.send?.(answer)),
  );
  process.once('disconnect', () => process.kill(process.pid, 'SIGKILL'));
}

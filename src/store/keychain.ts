import { fork } from 'node:child_process';
import { PorchlightError } from '../common/index.js';

/** Stores one secret per account. */
export interface KeyStore {
  get(account: string): Promise<string | undefined>;
  set(account: string, secret: string): Promise<void>;
  delete(account: string): Promise<void>;
}

export interface KeychainRequest {
  action: keyof KeyStore;
  account: string;
  secret?: string;
}

export interface KeychainFailure {
  error: string;
  cause: 'absent' | 'refused' | 'module';
}

export type KeychainResponse = { secret?: string } | KeychainFailure;

/** Starts `keychain-helper`, sends it the request, and returns a function that kills it. */
export type StartKeychainHelper = (
  call: KeychainRequest,
  onResponse: (answer: KeychainResponse) => void,
) => () => void;

export const KEYCHAIN_HELPER_EXITED: KeychainResponse = {
  error: 'its helper process stopped',
  cause: 'refused',
};

/** Killing the helper would dismiss an unlock prompt that the user may still be typing into. */
const PROMPT_GRACE_MS = 120_000;

/** macOS prompts the user first, who may need time to find and type a password. */
function timeoutMs(platform: NodeJS.Platform): number {
  return platform === 'darwin' ? 300_000 : 8000;
}

/** macOS and Windows always have a keychain. On Linux, an error that is not a refusal means that there is none. */
export function classifyKeychainError(message: string, platform: NodeJS.Platform): KeychainFailure['cause'] {
  return platform === 'linux' && !/lock|dismiss|cancel|denied|prompt|time/i.test(message)
    ? 'absent'
    : 'refused';
}

/** The module path of keytar's prebuilt binary for a platform. */
export function keytarBinary(platform: NodeJS.Platform, arch: string, isMusl: boolean): string {
  return `keytar/prebuilds/${platform === 'linux' && isMusl ? 'linuxmusl' : platform}-${arch}/keytar.node`;
}

export function forkKeychainHelper(path: string): StartKeychainHelper {
  return (call, onResponse) => {
    const helper = fork(path, { execArgv: [], stdio: ['ignore', 'ignore', 'ignore', 'ipc'] });
    const onExit = (): void => onResponse(KEYCHAIN_HELPER_EXITED);
    helper.once('message', onResponse).on('error', onExit).once('exit', onExit).send(call);
    helper.unref();
    helper.channel?.unref();
    return () => void helper.kill('SIGKILL');
  };
}

function keychainError({ error, cause }: KeychainFailure): PorchlightError {
  if (cause === 'module') {
    const step = /libsecret|libg(lib|io|object)-2/.test(error)
      ? 'Install libsecret (libsecret-1-0 on Debian and Ubuntu)'
      : 'Install Porchlight again on this computer';
    const message = `The native module keytar could not be loaded (${error}). ${step}, then try again.`;
    return new PorchlightError('native_module', message);
  }
  return cause === 'absent'
    ? new PorchlightError(
        'keychain_absent',
        `The keychain cannot be reached (${error}). Start it, then try again.`,
      )
    : new PorchlightError('keychain_locked', `The keychain refused (${error}). Unlock it, then try again.`);
}

/** The OS keychain, with a timeout on every call. */
export class Keychain implements KeyStore {
  /**
   * Kill functions of the helpers that timed out. The next call runs them, so that a retry does not stack prompts.
   */
  readonly #abandoned = new Set<() => void>();

  constructor(
    private readonly startHelper: StartKeychainHelper,
    private readonly platform = process.platform,
  ) {}

  get(account: string): Promise<string | undefined> {
    return this.#call({ action: 'get', account });
  }

  async set(account: string, secret: string): Promise<void> {
    if ((await this.#call({ action: 'set', account, secret })) === secret) return;
    throw keychainError({ error: 'it did not keep the key', cause: 'refused' });
  }

  async delete(account: string): Promise<void> {
    await this.#call({ action: 'delete', account });
  }

  #call(call: KeychainRequest): Promise<string | undefined> {
    for (const kill of this.#abandoned) kill();
    this.#abandoned.clear();
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => {
        const message = 'The keychain did not answer. Unlock it, or answer its prompt, then try again.';
        reject(new PorchlightError('keychain_timeout', message));
        this.#abandoned.add(kill);
        setTimeout(kill, PROMPT_GRACE_MS).unref();
      }, timeoutMs(this.platform));
      const kill = this.startHelper(call, (answer) => {
        clearTimeout(timer);
        kill();
        if ('error' in answer) reject(keychainError(answer));
        else resolve(answer.secret);
      });
    });
  }
}

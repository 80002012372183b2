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

/** macOS ties access to the hash of an unsigned program, so it prompts again after each update. */
const MACOS_ADVICE = 'Try again and choose Always Allow. macOS asks again after each update.';

function nativeModuleAdvice(error: string, platform: NodeJS.Platform): string {
  if (/libsecret|libg(lib|io|object)-2/.test(error))
    return 'Install libsecret (libsecret-1-0 on Debian and Ubuntu), then try again.';
  if (platform === 'win32' && /Application Control|blocked/i.test(error))
    return `Windows blocked it because it is not signed (Smart App Control or an administrator's policy). To keep the key in a file instead, run "porchlight config keyStore file".`;
  return 'Install Porchlight again on this computer, then try again.';
}

function keychainError({ error, cause }: KeychainFailure, platform: NodeJS.Platform): PorchlightError {
  if (cause === 'module') {
    const message = `The native module keytar could not be loaded (${error}). ${nativeModuleAdvice(error, platform)}`;
    return new PorchlightError('native_module', message);
  }
  if (cause === 'absent') {
    const message = `The keychain cannot be reached (${error}). Start it, then try again.`;
    return new PorchlightError('keychain_absent', message);
  }
  const advice = platform === 'darwin' ? MACOS_ADVICE : 'Unlock it, then try again.';
  return new PorchlightError('keychain_locked', `The keychain refused (${error}). ${advice}`);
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
    throw keychainError({ error: 'it did not keep the key', cause: 'refused' }, this.platform);
  }

  async delete(account: string): Promise<void> {
    await this.#call({ action: 'delete', account });
  }

  #call(call: KeychainRequest): Promise<string | undefined> {
    for (const kill of this.#abandoned) kill();
    this.#abandoned.clear();
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => {
        const advice =
          this.platform === 'darwin' ? MACOS_ADVICE : 'Unlock it, or answer its prompt, then try again.';
        const message = `The keychain did not answer. ${advice}`;
        reject(new PorchlightError('keychain_timeout', message));
        this.#abandoned.add(kill);
        setTimeout(kill, PROMPT_GRACE_MS).unref();
      }, timeoutMs(this.platform));
      const kill = this.startHelper(call, (answer) => {
        clearTimeout(timer);
        kill();
        if ('error' in answer) reject(keychainError(answer, this.platform));
        else resolve(answer.secret);
      });
    });
  }
}

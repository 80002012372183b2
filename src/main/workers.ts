// The app's child processes. With the RunAsNode fuse off, a utility process is the only way to run Node code in one.
import { join } from 'node:path';
import { app, type ForkOptions, type UtilityProcess, utilityProcess } from 'electron';
import { errorCode } from '../common/index.js';
import type { StartDiskWorker, StartImageWorker } from '../folders/index.js';
import { KEYCHAIN_HELPER_EXITED, type StartKeychainHelper } from '../store/index.js';

/** Fits both kinds of worker, whose messages pass through unread. */
type StartWorker = (options: {
  env: NodeJS.ProcessEnv;
  onMessage: (message: never) => void;
  onExit: () => void;
}) => {
  send: (message: unknown) => void;
  kill: () => void;
};

/** Runs a script of `dist`. The process is killed when the app quits. */
function fork(script: string, options: ForkOptions): { child: UtilityProcess; kill: () => void } {
  const child = utilityProcess.fork(join(__dirname, '..', script), [], { ...options, stdio: 'ignore' });
  const kill = (): void => {
    try {
      // `child.kill()` asks the process to exit, and one that is stuck in a system call never does.
      if (child.pid === undefined) child.kill();
      else process.kill(child.pid, 'SIGKILL');
    } catch (error) {
      if (errorCode(error) !== 'ESRCH') child.kill();
    }
  };
  // A fatal V8 error emits this, which would throw in the main process without a listener. `exit` follows.
  child.on('error', (type) => process.stderr.write(`porchlight: ${script} stopped (${type})\n`));
  app.once('will-quit', kill);
  child.once('exit', () => app.off('will-quit', kill));
  return { child, kill };
}

export const startKeychainHelper: StartKeychainHelper = (request, onResponse) => {
  const { child, kill } = fork('keychain-helper.js', { serviceName: 'Porchlight keychain' });
  child.once('message', onResponse).once('exit', () => onResponse(KEYCHAIN_HELPER_EXITED));
  child.postMessage(request);
  return kill;
};

/** Starts workers that exchange messages with the service until it kills them. */
function workerStarter(script: string, serviceName: string): StartWorker {
  return ({ env, onMessage, onExit }) => {
    const { child, kill } = fork(script, { env, serviceName });
    child.on('message', onMessage as (message: unknown) => void).once('exit', () => onExit());
    return { send: (message) => child.postMessage(message), kill };
  };
}

export const startDiskWorker: StartDiskWorker = workerStarter('disk-helper.js', 'Porchlight disks');
export const startImageWorker: StartImageWorker = workerStarter('image-worker.js', 'Porchlight pictures');

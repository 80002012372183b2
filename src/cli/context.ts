import { resolve } from 'node:path';
import { type Command, InvalidArgumentError } from 'commander';
import { defaultHome } from '../auth/internal.js';
import { PorchlightError } from '../common/index.js';
import type { CallCommand, CommandName } from '../service/index.js';
import { connectToRunningInstance, Home } from '../store/index.js';
import { print, printJson } from './output.js';

export interface CliContext {
  home: Home;
  call: CallCommand;
  isJson: boolean;
  /** Prints `value` under `--json`, and `lines` otherwise. */
  show: (value: unknown, lines: string[]) => void;
}

function resolveHome(path: string | undefined): Home {
  // An unset variable in `--home "$DIR"` must not mean the user's real home, or the working folder.
  if (path === '') throw new PorchlightError('usage', '--home is empty. Give it a folder.');
  return new Home(path === undefined ? defaultHome() : resolve(path));
}

/** Sends each command to the instance that runs on the home, or runs it here if none does. */
function createCaller(home: Home): CallCommand {
  const call = async (name: CommandName, input: never): Promise<unknown> => {
    // A mistyped home must not look like a successful revocation.
    if (/^(devices|guest)\.revoke/.test(name) && !home.has('.')) {
      throw new PorchlightError(
        'no_home',
        `There is no home at ${home.path}, so nothing was revoked. Check --home.`,
      );
    }
    const instance = await connectToRunningInstance(home);
    if (instance) return instance.call(name, input);
    const { runLocalCommand } = await import('./local-service.js');
    return runLocalCommand(home.path, name, input);
  };
  return call as CallCommand;
}

/** Builds a command's context from the global flags. */
export function getContext(command: Command): CliContext {
  const { home: path, json: isJson = false } = command.optsWithGlobals<{ home?: string; json?: boolean }>();
  const home = resolveHome(path);
  return {
    home,
    isJson,
    call: createCaller(home),
    show: (value, lines) => (isJson ? printJson(value) : print(lines)),
  };
}

export function parsePort(text: string): number {
  if (/^\d{1,5}$/.test(text) && Number(text) <= 65_535) return Number(text);
  throw new InvalidArgumentError('A port is a whole number up to 65535.');
}

import { type Command, InvalidArgumentError } from 'commander';
import type { CallCommand } from '../service/index.js';
import type { Home } from '../store/index.js';
import { print, printJson } from './output.js';
import { createCaller, resolveHome } from './session.js';

export interface CliContext {
  home: Home;
  call: CallCommand;
  isJson: boolean;
  /** Prints `value` under `--json`, and `lines` otherwise. */
  show: (value: unknown, lines: string[]) => void;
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

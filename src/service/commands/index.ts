import type * as v from 'valibot';
import { PorchlightError, toProblem } from '../../common/index.js';
import { validate } from '../../store/index.js';
import type { Components } from '../components.js';
import { getState } from '../state.js';
import { ACCESS_COMMANDS } from './access.js';
import { CERTIFICATE_COMMANDS } from './certificate.js';
import type { CommandDefinition } from './command.js';
import { CONFIG_COMMANDS } from './config.js';
import { DISCOVER_COMMANDS } from './discover.js';
import { LOG_COMMANDS } from './logs.js';
import { MESSAGE_COMMANDS } from './messages.js';
import { OPEN_COMMANDS } from './open.js';
import { SERVER_COMMANDS } from './server.js';
import { SHARE_COMMANDS } from './share.js';

/** Everything that the tray's menu, the panel and the CLI can ask for. Nothing on the network reaches this. */
export const COMMANDS = {
  ...ACCESS_COMMANDS,
  ...CERTIFICATE_COMMANDS,
  ...CONFIG_COMMANDS,
  ...DISCOVER_COMMANDS,
  ...LOG_COMMANDS,
  ...MESSAGE_COMMANDS,
  ...OPEN_COMMANDS,
  ...SERVER_COMMANDS,
  ...SHARE_COMMANDS,
};

export type CommandName = keyof typeof COMMANDS;
export type CommandInput<Name extends CommandName> = v.InferInput<(typeof COMMANDS)[Name]['input']>;
export type CommandResult<Name extends CommandName> = Awaited<ReturnType<(typeof COMMANDS)[Name]['run']>>;

/** The command table as its callers see it, in this process or across a socket or IPC. */
export type CallCommand = <Name extends CommandName>(
  name: Name,
  input: CommandInput<Name>,
) => Promise<CommandResult<Name>>;

export function isReadOnlyCommand(name: CommandName): boolean {
  return COMMANDS[name].effect === 'reads';
}

type AnyCommand = CommandDefinition<v.GenericSchema, unknown>;

async function runAndLog(components: Components, definition: AnyCommand, input: unknown): Promise<unknown> {
  const before = getState(components);
  let succeeded = false;
  try {
    const result = await definition.run(components, input);
    succeeded = true;
    return result;
  } finally {
    const entry = definition.activity?.({ input, before, after: getState(components), succeeded });
    if (entry) components.report(typeof entry === 'string' ? { kind: 'change', text: entry } : entry);
  }
}

/** Validates the name and the input, which may come from another process, then runs the command. */
export async function runCommand(components: Components, name: unknown, input: unknown): Promise<unknown> {
  if (typeof name !== 'string' || !Object.hasOwn(COMMANDS, name)) {
    throw new PorchlightError(
      'unknown_command',
      'The running Porchlight does not know this command. Restart it.',
    );
  }
  const definition = COMMANDS[name as CommandName] as unknown as AnyCommand;
  let valid: unknown;
  try {
    valid = validate(definition.input, input);
  } catch (error) {
    throw new PorchlightError('usage', `${toProblem(error).message}.`);
  }
  const { server, settings, queue, revocationQueue } = components;
  const run = (): unknown => {
    server.reloadEnvironment();
    // What a command has shown as expired must not come back if the clock is set back.
    components.access.prune();
    // A running server keeps its last good settings, so read-only commands still work.
    if (!definition.ignoresSettings && !(definition.effect === 'reads' && server.listeners))
      settings.requireReadable();
    return definition.activity ? runAndLog(components, definition, valid) : definition.run(components, valid);
  };
  if (definition.effect === 'reads') return await run();
  return (definition.isRevocation ? revocationQueue : queue).run(run);
}

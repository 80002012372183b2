// How an entry of the command table is defined.
import * as v from 'valibot';
import type { ActivityEvent } from '../../common/index.js';
import type { Components } from '../components.js';
import type { ServiceState } from '../state.js';

/** What a command did. One that threw may still have changed something, so compare the two states. */
export interface CommandChange<Input> {
  input: Input;
  before: ServiceState;
  after: ServiceState;
  succeeded: boolean;
}

/** A plain string is an entry of the kind `change`. Undefined means that nothing changed. */
type DescribeChange<Input> = (change: CommandChange<Input>) => ActivityEvent | string | undefined;

export interface CommandDefinition<Schema extends v.GenericSchema, Result> {
  input: Schema;
  /** A command that only reads needs no lock, and does not wait in the queue. */
  effect: 'reads' | 'changes';
  /** Works even while the settings file cannot be read. */
  ignoresSettings?: boolean;
  /** Does not wait for other changes, which a disk or the keychain can hold up. */
  isRevocation?: boolean;
  run(components: Components, input: v.InferOutput<Schema>): Result | Promise<Result>;
  /** The command's entry in the activity log. */
  activity?: DescribeChange<v.InferOutput<Schema>>;
}

type InputSchema<Entries extends v.ObjectEntries> = v.StrictObjectSchema<Entries, undefined>;
type Definition<Entries extends v.ObjectEntries, Result> = CommandDefinition<InputSchema<Entries>, Result>;

/** Defines a command that changes nothing that is stored. The log and the messages are only in memory. */
export function query<Entries extends v.ObjectEntries, Result>(
  entries: Entries,
  run: Definition<Entries, Result>['run'],
): Definition<Entries, Result> {
  return { effect: 'reads', input: v.strictObject(entries), run };
}

/** Defines a command that changes something, with its entry in the activity log. */
export function mutation<Entries extends v.ObjectEntries, Result>(
  entries: Entries,
  run: Definition<Entries, Result>['run'],
  activity: DescribeChange<v.InferOutput<InputSchema<Entries>>>,
): Definition<Entries, Result> {
  return { effect: 'changes', input: v.strictObject(entries), run, activity };
}

/** Marks a command that must work despite a typo in the settings. */
export function evenWithBadSettings<T extends object>(definition: T): T {
  return { ...definition, ignoresSettings: true };
}

/** Marks a command that ends someone's access. It runs beside other changes, so it must be synchronous. */
export function revocation<T extends object>(definition: T): T {
  return { ...definition, ignoresSettings: true, isRevocation: true };
}

export const TextSchema = v.pipe(v.string(), v.maxLength(8192));
export const FlagSchema = v.optional(v.boolean(), false);

import * as v from 'valibot';
import type { Components } from '../components.js';

export interface CommandDefinition<Schema extends v.GenericSchema, Result> {
  input: Schema;
  /** A command that only reads needs no lock, and does not wait in the queue. */
  effect: 'reads' | 'changes';
  /** Works even while the settings file cannot be read. */
  ignoresSettings?: boolean;
  run(components: Components, input: v.InferOutput<Schema>): Result | Promise<Result>;
}

export function command<Entries extends v.ObjectEntries, Result>(
  effect: 'reads' | 'changes',
  entries: Entries,
  run: CommandDefinition<v.StrictObjectSchema<Entries, undefined>, Result>['run'],
): CommandDefinition<v.StrictObjectSchema<Entries, undefined>, Result> {
  return { effect, input: v.strictObject(entries), run };
}

/** Marks a command that must work despite a typo in the settings, such as one that revokes access. */
export function evenWithBadSettings<T extends object>(definition: T): T {
  return { ...definition, ignoresSettings: true };
}

export const TextSchema = v.pipe(v.string(), v.maxLength(8192));
export const FlagSchema = v.optional(v.boolean(), false);

import * as v from 'valibot';
import type { Components } from '../components.js';

export interface CommandDefinition<Schema extends v.GenericSchema, Result> {
  input: Schema;
  /** `reads` changes nothing, so it needs no lock and waits for no other command. */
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

/** A typo in the settings must never stand between the user and shutting someone out. */
export function evenWithBadSettings<T extends object>(definition: T): T {
  return { ...definition, ignoresSettings: true };
}

export const TextSchema = v.pipe(v.string(), v.maxLength(8192));
export const FlagSchema = v.optional(v.boolean(), false);

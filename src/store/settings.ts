import * as v from 'valibot';
import {
  sanitizeName,
  isWildcardAddress,
  LIMITS,
  MAX_NAME_LENGTH,
  PorchlightError,
  toProblem,
} from '../common/index.js';
import { normalizeDnsName, normalizeIp } from '../tls/internal.js';
import { validate } from './json-file.js';
import { sameName } from './share-entries.js';
import { ShareIdSchema } from './share-history.js';
import { normalizeHostName, parseStoredTarget } from './target.js';

/** Converts a value before validating it. People quote numbers and booleans, and leave a port target unquoted. */
function coerced<T extends v.GenericSchema>(
  schema: T,
  read: (typed: unknown) => unknown,
): v.GenericSchema<unknown, v.InferOutput<T>> {
  return v.pipe(v.unknown(), v.transform(read), schema);
}

function unquoted(typed: unknown): unknown {
  const word = typeof typed === 'string' ? typed.trim().toLowerCase() : '';
  if (word === 'true' || word === 'false') return word === 'true';
  return /^\d+$/.test(word) ? Number(word) : typed;
}

const quoted = (typed: unknown): unknown => (typeof typed === 'number' ? String(typed) : typed);

const lowerCased = (typed: unknown): unknown =>
  typeof typed === 'string' ? typed.trim().toLowerCase() : typed;

const PORT_RULE = 'must be a whole number from 1 to 65535';
const PortSchema = v.pipe(
  v.number(PORT_RULE),
  v.check((port) => Number.isInteger(port) && port >= 1 && port <= 65_535, PORT_RULE),
);

const CoercedPortSchema = coerced(PortSchema, unquoted);

export const ListenSchema = v.pipe(
  v.string('must be text'),
  v.trim(),
  v.transform((text) =>
    text.toLowerCase() === 'localhost' ? '127.0.0.1' : (normalizeIp(text) ?? text.toLowerCase()),
  ),
  v.check((text) => text === 'all' || normalizeIp(text) !== undefined, 'must be "all" or an IP address'),
);

const AddressSchema = v.pipe(
  v.string('must be text'),
  v.trim(),
  v.transform((text) => normalizeIp(text) ?? normalizeDnsName(text) ?? ''),
  v.check((text) => text !== '' && !isWildcardAddress(text), 'must be "auto", an IP address or a host name'),
);

export const NameSchema = v.pipe(
  v.string('must be text'),
  v.check(
    (text) => Array.from(text).length <= MAX_NAME_LENGTH,
    `must have ${MAX_NAME_LENGTH} characters at most`,
  ),
  v.transform(sanitizeName),
  v.nonEmpty('must not be empty'),
);

const TargetSchema = v.pipe(
  v.string('must be text'),
  v.rawTransform(({ dataset, addIssue, NEVER }) => {
    try {
      return parseStoredTarget(dataset.value).text;
    } catch {
      addIssue({ message: "must be a port or an address on localhost, or a folder's absolute path" });
      return NEVER;
    }
  }),
);

const BooleanSchema = coerced(v.boolean('must be true or false'), unquoted);

const CompanionsSchema = v.pipe(
  coerced(v.array(CoercedPortSchema), (typed) => [typed].flat()),
  v.transform((ports) => [...new Set(ports)]),
  v.maxLength(LIMITS.companions, `must hold ${LIMITS.companions} ports at most`),
);

const HOST_RULE = 'must be a host name such as shop.example, without a port or a path';
const HostSchema = v.pipe(
  v.string(HOST_RULE),
  v.transform((text) => normalizeHostName(text) ?? ''),
  v.nonEmpty(HOST_RULE),
);

const ShareSchema = v.strictObject({
  id: v.optional(ShareIdSchema),
  name: v.optional(coerced(NameSchema, quoted)),
  target: coerced(TargetSchema, quoted),
  port: v.optional(CoercedPortSchema),
  preserveHost: v.optional(BooleanSchema, false),
  /** The other local ports that an app's pages may reach. */
  with: v.optional(CompanionsSchema, []),
  raw: v.optional(BooleanSchema, false),
  uploads: v.optional(BooleanSchema, false),
  spa: v.optional(BooleanSchema, false),
  /** The share serves `server` in `project` on whichever port that has, instead of the target's port. */
  follow: v.optional(BooleanSchema, false),
  /** The virtual host name that the app expects, in place of the target's. */
  host: v.nullish(HostSchema, null),
  /** Pages on the owner's devices report their console to the inspector. */
  console: v.optional(BooleanSchema, true),
  /** The app's working directory when it was shared. */
  project: v.optional(v.string('must be text')),
  /** Distinguishes the followed server from other programs in `project`. */
  server: v.optional(v.strictObject({ kind: v.string('must be text'), entry: v.string('must be text') })),
});

export const SettingsSchema = v.strictObject({
  /** The tray's switch. `serve` neither reads nor changes it. */
  enabled: v.optional(BooleanSchema, true),
  listen: v.optional(ListenSchema, 'all'),
  port: v.optional(CoercedPortSchema, 7443),
  address: v.optional(AddressSchema, 'auto'),
  /** Unset until the user chooses: the keychain if there is one, else a file. */
  keyStore: v.optional(coerced(v.picklist(['keychain', 'file'], 'must be "keychain" or "file"'), lowerCased)),
  ephemeral: v.optional(BooleanSchema, false),
  /** The tray app keeps the computer from sleeping while a device is connected. */
  keepAwake: v.optional(BooleanSchema, false),
  shares: v.optional(
    v.pipe(
      v.array(ShareSchema),
      v.maxLength(LIMITS.shares, `must hold ${LIMITS.shares} shares at most`),
      v.checkItems(
        ({ name }, at, all) => !name || all.findIndex((other) => sameName(other.name ?? '', name)) === at,
        'must have a unique name',
      ),
    ),
    [],
  ),
});

type StoredSettings = v.InferOutput<typeof SettingsSchema>;

/** A share as written in the file. A hand-written entry may lack an id, a name or a port. */
export type ShareEntry = StoredSettings['shares'][number];

export type Share = ShareEntry & { id: string; name: string; port: number };

export interface Settings extends StoredSettings {
  shares: Share[];
}

export const CONFIG_KEYS = ['listen', 'port', 'address', 'keyStore', 'ephemeral', 'keepAwake'] as const;

/** The settings that require the listeners to be reopened. */
export type ListenSettings = Pick<Settings, 'listen' | 'port' | 'ephemeral'>;

/** Values from the flags of `serve`, which apply to that run only. */
export type SettingsOverrides = Partial<ListenSettings>;

export function sameListenSettings(a: ListenSettings, b: ListenSettings): boolean {
  return a.listen === b.listen && a.port === b.port && a.ephemeral === b.ephemeral;
}

/** Returns the settings with one value changed. `text` is the value as typed on a command line. */
export function withSetting(settings: Settings, key: string, text: string): Settings {
  if (!(CONFIG_KEYS as readonly string[]).includes(key)) {
    throw new PorchlightError(
      'usage',
      `"${key}" cannot be set. The settings are: ${CONFIG_KEYS.join(', ')}.`,
    );
  }
  const value = text.trim().toLowerCase();
  try {
    return { ...validate(SettingsSchema, { ...settings, [key]: value }), shares: settings.shares };
  } catch (error) {
    throw new PorchlightError('usage', `${toProblem(error).message}.`);
  }
}

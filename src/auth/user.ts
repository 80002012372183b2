import { existsSync } from 'node:fs';
import * as v from 'valibot';
import { readText, removeFile, writeFilesAtomically } from '../files/index.js';
import { secretsEqual } from './digest.js';
import { AuthError } from './errors.js';
import { decodePasswordHash, type PasswordHash, verifyPassword } from './password.js';
import { defaultUserPath } from './paths.js';

export interface User {
  username: string;
  password: PasswordHash;
  createdAt: Date;
}

const UserFile = v.object({
  username: v.pipe(v.string(), v.trim(), v.nonEmpty()),
  algo: v.literal('argon2id'),
  params: v.object({
    m: v.number(),
    t: v.number(),
    p: v.number(),
    salt_len: v.number(),
    hash_len: v.number(),
  }),
  salt_b64: v.string(),
  hash_b64: v.string(),
  created_at: v.pipe(
    v.string(),
    v.check((text) => /^\d{4}-\d\d-\d\d/.test(text) && !Number.isNaN(Date.parse(text))),
  ),
});

export function parseUser(text: string): User {
  let json: unknown;
  try {
    json = JSON.parse(text);
  } catch {
    throw new AuthError('malformed_user', 'The user file is not valid JSON.');
  }
  const result = v.safeParse(UserFile, json);
  if (!result.success) {
    const key = v.getDotPath(result.issues[0]) ?? 'username';
    throw new AuthError('malformed_user', `In the user file, "${key}" is missing or wrong.`);
  }
  const { username, created_at, ...password } = result.output;
  decodePasswordHash(password);
  return { username, password, createdAt: new Date(created_at) };
}

/** Replaces the file atomically, with mode 0600, making its folder if need be. */
export function saveUser({ username, password, createdAt }: User, path: string = defaultUserPath()): void {
  const text = `${JSON.stringify({ username, ...password, created_at: createdAt.toISOString() }, null, 2)}\n`;
  parseUser(text);
  writeFilesAtomically({ [path]: text });
}

/** Undefined if there is no file. Throws if it is unreadable or malformed. */
export function loadUser(path: string = defaultUserPath()): User | undefined {
  const text = readText(path);
  return text === undefined ? undefined : parseUser(text);
}

export function userExists(path: string = defaultUserPath()): boolean {
  return existsSync(path);
}

/** A missing file is not an error. */
export function deleteUser(path: string = defaultUserPath()): void {
  removeFile(path);
}

/** Going through upper case makes "ß" equal "SS". */
function foldUsername(username: string): string {
  return username.normalize('NFKC').trim().toLowerCase().toUpperCase().normalize('NFKC');
}

/** Checks a sign-in. The password is hashed whatever the username, so a wrong username takes just as long. */
export async function verifyUser(user: User, username: string, password: string): Promise<boolean> {
  const rightName = secretsEqual(foldUsername(username), foldUsername(user.username));
  const rightPassword = await verifyPassword(user.password, password);
  return rightName && rightPassword;
}

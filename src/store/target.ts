import { isIP, type Socket } from 'node:net';
import { homedir, networkInterfaces } from 'node:os';
import { isAbsolute, join, resolve } from 'node:path';
import { domainToASCII, fileURLToPath } from 'node:url';
import { isLoopback, isWildcardAddress, PorchlightError } from '../common/index.js';

export interface AppTarget {
  kind: 'app';
  /** The form that is stored and shown. */
  text: string;
  /** The app's own origin, such as `http://localhost:3000`. */
  origin: string;
  /** Host and port, for the Host header. */
  authority: string;
  /** The app's name as in a URL, for TLS and for recognizing its addresses in pages. It is never looked up. */
  hostname: string;
  /** Where to connect: an IP address without brackets, or `localhost` for every name. */
  host: string;
  /** 0 for a Unix socket. */
  port: number;
  socketPath?: string;
  isSecure: boolean;
  /** Path, query and fragment of the share's link; empty for the root. */
  landing: string;
  /**
   * Set for a share that follows its project. Each new connection to the app must be made through this function,
   * which chooses the address and rejects with `project_not_running` unless the project has the port.
   */
  guardConnection?: (connect: (address: string) => Promise<Socket>) => Promise<Socket>;
}

export interface FolderTarget {
  kind: 'folder';
  /** An absolute path. */
  text: string;
}

export type ShareTarget = AppTarget | FolderTarget;

/** For new targets. It is longer than any path or useful URL. */
const MAX_TARGET_LENGTH = 8192;
const MAX_HOST_NAME_LENGTH = 253;

const HAS_SCHEME = /^[a-z][a-z\d+.-]+:\/\//i;
const ONLY_PORT = /^:?-?\d+(?:[/?#]|$)/;
const HOST_AND_PORT = /^(?:[^\s/\\:]{2,}|\[[^\]]*\]):\d/;
const LOCAL_NAME = /^(?:localhost|[\w-][\w.-]*\.(?:localhost|test))(?:[:/?#]|$)/i;
const IPV4_ADDRESS = /^\d+(?:\.\d+){3}(?:[/?#]|$)/;
const UNIX_SOCKET = /^(?:http[+:]\/{0,2})?unix:(?:\/\/)?(?!\d+$)(.+)$/is;

/** Both top-level domains are reserved, so neither can name a public host. They always mean this computer. */
function isLocalName(hostname: string): boolean {
  return hostname === 'localhost' || hostname.endsWith('.localhost') || hostname.endsWith('.test');
}

/** Returns a virtual host name in lower-case ASCII, or undefined if the text is anything other than a name. */
export function normalizeHostName(text: string): string | undefined {
  const typed = text.trim().replace(/\.$/, '');
  if (typed.length > MAX_HOST_NAME_LENGTH || /[\s/\\?#:@%]/.test(typed)) return undefined;
  const name = domainToASCII(typed);
  const isName = name.split('.').every((label) => /^[\w-]{1,63}$/.test(label));
  return isName && name.length <= MAX_HOST_NAME_LENGTH && !isIP(name) ? name : undefined;
}

/** Whether one of this computer's network interfaces currently has the address. */
export function isOwnAddress(address: string): boolean {
  return Object.values(networkInterfaces()).some((all) => all?.some((own) => own.address === address));
}

/** Whether the host means localhost. Every host name that a target can have does. */
export function isLocalhost(host: string): boolean {
  return host === '127.0.0.1' || host === '::1' || !isIP(host);
}

function notLocalError(host: string): PorchlightError {
  const message = `Only apps on this computer can be shared, and ${host} is not one of its addresses. Use localhost and the app's port. If the app needs that name, also set it as the share's host name.`;
  return new PorchlightError('not_loopback', message);
}

function invalidTargetError(reason: string): PorchlightError {
  const hint = 'Give a port like 3000, an address like http://localhost:3000, or a folder.';
  return new PorchlightError('invalid_target', `${reason} ${hint}`);
}

function tooLongError(): PorchlightError {
  return invalidTargetError(`A target can have ${MAX_TARGET_LENGTH} characters at most.`);
}

/** Error messages do not repeat the input, because a pasted URL may contain the app's token. */
function parseApp(text: string): AppTarget {
  let url: URL;
  try {
    url = new URL(text);
  } catch {
    throw invalidTargetError('That is not a valid address, or its port is not between 1 and 65535.');
  }
  if (url.protocol !== 'http:' && url.protocol !== 'https:')
    throw invalidTargetError('Only http and https can be shared.');
  if (url.username || url.password)
    throw invalidTargetError('An address with a username or password cannot be shared.');
  // Servers print the address that they listen on, and people paste that.
  if (isWildcardAddress(url.hostname)) url.hostname = 'localhost';
  const { hostname } = url;
  const host = isLocalName(hostname) ? 'localhost' : hostname.replace(/^\[|\]$/g, '');
  if (host !== 'localhost' && !isIP(host)) throw notLocalError(host);
  const isSecure = url.protocol === 'https:';
  const port = Number(url.port || (isSecure ? 443 : 80));
  if (port === 0) throw invalidTargetError('A port is between 1 and 65535.');
  const rest = url.pathname + url.search + url.hash;
  const landing = rest === '/' ? '' : rest;
  const { origin, host: authority } = url;
  return { kind: 'app', text: origin + landing, origin, authority, hostname, host, port, isSecure, landing };
}

function parseFileUrl(text: string): FolderTarget {
  try {
    return { kind: 'folder', text: resolve(fileURLToPath(text)) };
  } catch {
    throw invalidTargetError('That file address does not name a path on this computer.');
  }
}

export function socketTarget(socketPath: string): AppTarget {
  const local = {
    origin: 'http://localhost',
    authority: 'localhost',
    hostname: 'localhost',
    host: 'localhost',
    port: 0,
  };
  return { kind: 'app', text: `unix:${socketPath}`, ...local, socketPath, isSecure: false, landing: '' };
}

function absolutePath(text: string, from: string | undefined): string {
  const path = /^~(?:[/\\]|$)/.test(text) ? join(homedir(), text.slice(1)) : text;
  if (from === undefined && !isAbsolute(path))
    throw invalidTargetError("That is not a port, an address or a folder's absolute path.");
  return resolve(from ?? '', path);
}

function readTarget(input: string, from?: string): ShareTarget {
  const text = input.trim().replace(/^(["'])(.*)\1$/, '$2');
  if (!text) throw invalidTargetError('The target is empty.');
  const socketPath = UNIX_SOCKET.exec(text)?.[1];
  if (socketPath)
    return socketTarget(absolutePath(socketPath.replace(/%2f/gi, '/').replace(/:\/?$/, ''), from));
  if (/^file:\//i.test(text)) return parseFileUrl(text);
  if (HAS_SCHEME.test(text)) return parseApp(text);
  if (ONLY_PORT.test(text)) return parseApp(`http://localhost:${text.replace(/^:/, '')}`);
  if ([HOST_AND_PORT, LOCAL_NAME, IPV4_ADDRESS].some((pattern) => pattern.test(text)))
    return parseApp(`http://${text}`);
  // A folder's own name may end in a space.
  return { kind: 'folder', text: isAbsolute(input) ? resolve(input) : absolutePath(text, from) };
}

/** Parses a target as typed or pasted by the user. `from` is the base directory of a relative path. */
export function parseTarget(input: string, from?: string): ShareTarget {
  if (input.length > MAX_TARGET_LENGTH) throw tooLongError();
  const target = readTarget(input, from);
  if (target.text.length > MAX_TARGET_LENGTH) throw tooLongError();
  if (target.kind === 'app' && !isLoopback(target.host) && !isOwnAddress(target.host))
    throw notLocalError(target.host);
  return target;
}

/**
 * Parses a target from the settings. Its IP address may belong to this computer only on another network, so that
 * is checked for each connection and not here.
 */
export function parseStoredTarget(text: string): ShareTarget {
  return readTarget(text);
}

/** The same app at another port. */
export function withPort(target: AppTarget, port: number): AppTarget {
  const url = new URL(target.text);
  url.port = String(port);
  const moved = parseApp(url.href);
  return withHostName(moved, target.hostname);
}

/** The same app, addressed by a virtual host name. The connection still goes to the same place. */
export function withHostName(target: AppTarget, hostname: string): AppTarget {
  const url = new URL(target.origin);
  url.hostname = hostname;
  return { ...target, hostname, origin: url.origin, authority: url.host };
}

/** Refuses a target on one of Porchlight's own ports, which would make it proxy to itself. */
export function assertNotOwnPort(target: ShareTarget, ownPorts: number[]): void {
  if (target.kind !== 'app' || target.socketPath || !ownPorts.includes(target.port)) return;
  const message = `Port ${target.port} is one of Porchlight's own, so it cannot be an app's port too. Change one of them.`;
  throw new PorchlightError('own_port', message);
}

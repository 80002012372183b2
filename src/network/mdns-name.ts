// Finds the name that the system's mDNS responder answers for, without publishing anything or blocking a resolver
// thread.
import { execFile } from 'node:child_process';
import { connect } from 'node:net';
import { release } from 'node:os';
import { win32 } from 'node:path';
import { normalizeDnsName } from '../tls/internal.js';
import type { NetworkSnapshot } from './addresses.js';

const LOOKUP_TIMEOUT_MS = 3000;
const MAX_RESPONSE_BYTES = 4096;
/** The socket on which Avahi accepts queries from the system resolver. */
const AVAHI_SOCKET = '/run/avahi-daemon/socket';
const WINDOWS_KEYS = [
  String.raw`HKLM\SYSTEM\CurrentControlSet\Services\Dnscache\Parameters`,
  String.raw`HKLM\SOFTWARE\Policies\Microsoft\Windows NT\DNSClient`,
];

/** Returns the program's output, or an empty string if it fails. */
function outputOf(program: string, args: string[]): Promise<string> {
  const options = { timeout: LOOKUP_TIMEOUT_MS, maxBuffer: MAX_RESPONSE_BYTES, windowsHide: true };
  return new Promise((resolve) =>
    execFile(program, args, options, (error, text) => resolve(error ? '' : text)),
  );
}

/** Avahi takes another name, such as `desk-2`, when a neighbour has the host name. */
function queryAvahi(address: string): Promise<string | undefined> {
  return new Promise((resolve) => {
    let answer = '';
    const socket = connect(AVAHI_SOCKET).setEncoding('utf8');
    socket.setTimeout(LOOKUP_TIMEOUT_MS, () => socket.destroy());
    socket.on('error', () => socket.destroy());
    socket.on('data', (text: string) => {
      answer += text;
      if (answer.includes('\n') || answer.length > MAX_RESPONSE_BYTES) socket.destroy();
    });
    socket.on('close', () => resolve(/^\+ \S+ \S+ (\S+)\n/.exec(answer)?.[1]));
    socket.unref().write(`RESOLVE-ADDRESS ${address}\n`);
  });
}

/** Windows answers for its host name from version 10 on, unless that is switched off. */
async function queryWindows(hostName: string): Promise<string | undefined> {
  if (parseInt(release(), 10) < 10) return undefined;
  const reg = win32.join(process.env.SystemRoot ?? 'C:\\Windows', 'System32', 'reg.exe');
  const values = await Promise.all(
    WINDOWS_KEYS.map((key) => outputOf(reg, ['query', key, '/v', 'EnableMDNS'])),
  );
  return values.some((text) => /\b0x0\b/.test(text)) ? undefined : `${hostName.replace(/\..*/, '')}.local`;
}

async function querySystem({ addresses: [first], hostName }: NetworkSnapshot): Promise<string | undefined> {
  if (!first) return undefined;
  if (process.platform === 'win32') return queryWindows(hostName);
  if (process.platform !== 'darwin') return queryAvahi(first.address);
  // The Bonjour name is a setting of its own, which need not be the host name.
  return `${(await outputOf('/usr/sbin/scutil', ['--get', 'LocalHostName'])).trim()}.local`;
}

/** This computer's `NAME.local`, if the system answers for one. Never rejects. */
export async function findLocalName(network: NetworkSnapshot): Promise<string | undefined> {
  const name = normalizeDnsName((await querySystem(network).catch(() => undefined)) ?? '');
  return name && /^[^.]+\.local$/.test(name) ? name : undefined;
}

// The commands that talk to a Porchlight on another computer. They use no home.
import type { X509Certificate } from 'node:crypto';
import { accessSync, constants, statSync } from 'node:fs';
import { hostname } from 'node:os';
import { dirname, resolve } from 'node:path';
import type { Command } from 'commander';
import { splitCookie } from '../auth/internal.js';
import { errorCode, ignore, PorchlightError } from '../common/index.js';
import { writeFilesAtomically } from '../files/index.js';
import {
  fetchVerifiedChain,
  chainVerifier,
  createVerifier,
  fingerprintOf,
  isPin,
  parseFingerprint,
  pinAsHex,
  pinnedFetch,
  pinOf,
  TlsError,
} from '../tls/internal.js';
import { type CliContext, getContext } from './context.js';
import { print } from './output.js';
import { readStdin } from './prompt.js';

const RESPONSE_TIMEOUT_MS = 15_000;

/** Messages do not repeat the text, which may be a pairing link. */
function parseAddress(input: string): URL {
  const text = input.trim();
  const whole = text.includes('://') ? text : `https://${text}`;
  const url = URL.canParse(whole) ? new URL(whole) : undefined;
  if (url?.protocol === 'https:') return url;
  throw new PorchlightError(
    'usage',
    'That is not an HTTPS address. Give one like https://192.168.1.20:7443.',
  );
}

async function explainNetworkError<T>(url: URL, attempt: Promise<T>): Promise<T> {
  try {
    return await attempt;
  } catch (error) {
    if (error instanceof TlsError) throw error;
    const reason = errorCode(error) ?? errorCode((error as Error).cause) ?? 'no answer';
    const message = `Cannot reach ${url.origin} over HTTPS (${reason}). Check the address, and that Porchlight is on.`;
    throw new PorchlightError('unreachable', message);
  }
}

/** Anyone can present a root. Its fingerprint counts only if the server's certificate really comes from it. */
async function fetchMatchingChain(url: URL, fingerprint: string): Promise<X509Certificate[]> {
  const presented = await fetchVerifiedChain(url, { verify: ignore });
  const pin = presented[0] && pinOf(presented[0]);
  if (pin && pinAsHex(pin) === fingerprint) return fetchVerifiedChain(url, createVerifier({ pin }));
  const root = presented.slice(1).find((certificate) => fingerprintOf(certificate) === fingerprint);
  return fetchVerifiedChain(url, root ? chainVerifier(root) : createVerifier({ fingerprint }));
}

export async function checkServer({ show }: CliContext, address: string, expected: string): Promise<void> {
  const url = parseAddress(address);
  const attempt = isPin(expected)
    ? fetchVerifiedChain(url, createVerifier({ pin: expected }))
    : fetchMatchingChain(url, parseFingerprint(expected));
  const [leaf] = (await explainNetworkError(url, attempt)) as [X509Certificate];
  const found = { match: true, fingerprint: fingerprintOf(leaf), pin: pinOf(leaf) };
  show(found, [`It matches: ${url.origin} is the server that you expect.`]);
}

function requireWritable(path: string): void {
  try {
    accessSync(dirname(path), constants.W_OK);
    if (statSync(path, { throwIfNoEntry: false })?.isFile() !== false) return;
  } catch {
    // Refused below.
  }
  const message = `Cannot write a file at ${path}. Give --out another path; the link is still good.`;
  throw new PorchlightError('not_saved', message);
}

async function redeemLink(url: URL, pin: string, body: object): Promise<string> {
  const request = pinnedFetch({ pin })(`${url.origin}/api/auth/bootstrap`, {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify(body),
    redirect: 'error',
    signal: AbortSignal.timeout(RESPONSE_TIMEOUT_MS),
  });
  const response = await explainNetworkError(url, request);
  const answer = (await response.json().catch(() => ({}))) as { code?: string; message?: string };
  const [cookie] = response.headers.get('set-cookie')?.split(';') ?? [];
  if (response.ok && cookie) return splitCookie(cookie).value;
  const message =
    answer.message ?? `The server answered ${response.status}. Check that the link is Porchlight's.`;
  throw new PorchlightError(answer.code ?? 'refused', message);
}

async function enroll(
  { show }: CliContext,
  link: string,
  flags: { out: string; name?: string },
): Promise<void> {
  const url = parseAddress(link === '-' ? await readStdin() : link);
  const fragment = new URLSearchParams(url.hash.slice(1));
  const [secret, pin] = [fragment.get('bootstrap'), fragment.get('pin')];
  if (!secret || !pin) {
    throw new PorchlightError(
      'usage',
      'The link lacks its secret or its pin. Put the whole of it in quotes.',
    );
  }
  const out = resolve(flags.out);
  requireWritable(out);
  const chain = await explainNetworkError(url, fetchVerifiedChain(url, createVerifier({ pin })));
  const token = await redeemLink(url, pin, {
    token: secret,
    name: flags.name ?? `Command line on ${hostname()}`,
  });
  // Printed before the file is written, so that a full disk cannot lose the session.
  show({ token }, [token]);
  writeFilesAtomically({ [out]: chain.join('') });
  print(
    [`Paired. Send the token as "Authorization: Bearer", and trust the certificate in ${out}.`],
    process.stderr,
  );
}

export function addEnrollCommand(program: Command): void {
  program
    .command('enroll')
    .description('pair this computer with a Porchlight elsewhere, and print the session token')
    .argument('<link>', 'the pairing link in quotes, or - to read it from standard input')
    .requiredOption('--out <file>', 'where to write the certificate to trust')
    .option('--name <name>', 'what to call this device')
    .action((link: string, flags: { out: string; name?: string }) =>
      enroll(getContext(program), link, flags),
    );
}

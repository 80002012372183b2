import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import { errorCode, PorchlightError, sanitizeText } from '../common/index.js';
import { type OwnCertificateFiles, readOwnCertificate, readPassphrase } from '../identity/index.js';
import { askHidden } from './prompt.js';

export interface CertificateFlags {
  tlsCert?: string;
  tlsKey?: string;
  tlsPassphraseFile?: string;
}

const MAX_PASSPHRASE_PROMPTS = 3;

/** A pipe can be read only once, so its contents are kept instead of its path. */
async function passphraseFrom(path: string | undefined): Promise<Partial<OwnCertificateFiles>> {
  if (path === undefined) return {};
  const passphrase = await readPassphrase(path);
  return statSync(path).isFile() ? { passphrasePath: resolve(path) } : { passphrase };
}

/** Reads the files once, so that a mistake shows, and a passphrase is asked for, before anything starts. */
export async function loadOwnCertificate(flags: CertificateFlags): Promise<OwnCertificateFiles | undefined> {
  const { tlsCert, tlsKey, tlsPassphraseFile } = flags;
  if ([tlsCert, tlsKey, tlsPassphraseFile].every((flag) => flag === undefined)) return undefined;
  if (!tlsCert) {
    const given = tlsKey === undefined ? '--tls-passphrase-file' : '--tls-key';
    const message =
      tlsCert === '' ? '--tls-cert needs the name of a file.' : `${given} needs --tls-cert too.`;
    throw new PorchlightError('usage', message);
  }
  const paths = { certPath: resolve(tlsCert), keyPath: resolve(tlsKey || tlsCert) };
  const files: OwnCertificateFiles = { ...paths, ...(await passphraseFrom(tlsPassphraseFile)) };
  const mayAsk = process.stdin.isTTY && tlsPassphraseFile === undefined;
  for (let asked = 0; ; asked++) {
    try {
      await readOwnCertificate(files, Date.now());
      return files;
    } catch (error) {
      const code = errorCode(error);
      if (code === 'no_key' && !tlsKey) {
        throw new PorchlightError(
          'usage',
          `--tls-cert needs --tls-key too, as ${paths.certPath} holds no key.`,
        );
      }
      if (
        !mayAsk ||
        asked === MAX_PASSPHRASE_PROMPTS ||
        (code !== 'key_encrypted' && code !== 'wrong_passphrase')
      )
        throw error;
      const question = asked
        ? 'Wrong passphrase. Try again'
        : `Passphrase for ${sanitizeText(paths.keyPath)}`;
      files.passphrase = await askHidden(`${question}: `);
    }
  }
}

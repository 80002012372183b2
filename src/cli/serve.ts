// The flags of `serve`. The server itself is in local-service.ts.
import { type Command, InvalidArgumentError } from 'commander';
import * as v from 'valibot';
import { ListenSchema, type SettingsOverrides } from '../store/index.js';
import { getContext, parsePort } from './context.js';

export interface CertificateFlags {
  tlsCert?: string;
  tlsKey?: string;
  tlsPassphraseFile?: string;
}

export interface ServeFlags extends SettingsOverrides, CertificateFlags {
  share?: string[];
}

function parseListen(text: string): string {
  const result = v.safeParse(ListenSchema, text);
  if (result.success) return result.output;
  throw new InvalidArgumentError(
    'Give an IP address of this computer, or "all". The port has a flag of its own.',
  );
}

export function addServeCommand(program: Command): void {
  program
    .command('serve')
    .description('run the server in this terminal; flags apply to this run only')
    .option('--listen <address>', 'the IP address to listen on, or "all"', parseListen)
    .option('--port <number>', "the front door's port; 0 takes any free one", parsePort)
    .option(
      '--share <target>',
      'share a port or folder too; may be repeated',
      (target: string, all?: string[]) => [...(all ?? []), target],
    )
    .option('--ephemeral', 'use a new certificate and cookie key, and store neither')
    .option('--tls-cert <file>', 'your own certificate or chain (PEM, DER, .p12 or .pfx)')
    .option('--tls-key <file>', 'its private key, unless that file holds it too')
    .option('--tls-passphrase-file <file>', 'a file with the passphrase; without it, a terminal asks')
    .action(async (flags: ServeFlags) => {
      const { home, isJson } = getContext(program);
      const { serve } = await import('./local-service.js');
      await serve(home.path, flags, isJson);
    });
}

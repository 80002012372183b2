import type { Command } from 'commander';
import { errorCode } from '../common/index.js';
import { getContext } from './context.js';
import { formatCertificate } from './cert.js';
import { print } from './output.js';
import { confirm } from './prompt.js';

const EFFECTS = {
  on: 'The fingerprint will change, and a new root will have one of its own, to compare when a device installs it. The pin and paired devices stay.',
  off: "The fingerprint will change back to the self-signed certificate's. The root will stop working for good. The pin and paired devices stay.",
};

const NEXT_STEPS = {
  on: 'Trusted mode is on. On each paired device, open Porchlight and choose "Remove the certificate warning".',
  off: 'Trusted mode is off. Remove the root from the devices that installed it.',
};

export function addTrustCommands(program: Command): void {
  const trust = program
    .command('trust')
    .description('trusted mode: a root for private addresses only, and no browser warning');
  for (const [state, description] of [
    ['on', 'make a root for devices to install'],
    ['off', 'destroy the signing key, and go back to the self-signed certificate'],
  ] as const) {
    trust
      .command(state)
      .description(description)
      .option('--yes', 'do not ask first')
      .action(async ({ yes = false }: { yes?: boolean }) => {
        const { call, show } = getContext(program);
        if (state === 'on') await call('trust.check', {});
        const now = await call('trust.export', {}).then(
          () => 'on',
          (error: unknown) => errorCode(error) === 'not_trusted' && 'off',
        );
        if (now === state) print([`Trusted mode is already ${state}.`], process.stderr);
        else if (process.stdin.isTTY && !yes) await confirm(EFFECTS[state]);
        else print([EFFECTS[state]], process.stderr);
        const { certificate } = await call(`trust.${state}`, {});
        show({ trusted: state === 'on', ...certificate }, [
          ...(certificate ? formatCertificate(certificate) : []),
          ...(now === state ? [] : [NEXT_STEPS[state]]),
        ]);
      });
  }
  trust
    .command('export')
    .description('print the root as PEM')
    .action(async () => {
      const { call, show } = getContext(program);
      const root = await call('trust.export', {});
      show(root, root.pem.trimEnd().split('\n'));
    });
}

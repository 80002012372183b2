import { PorchlightError, toProblem } from '../../common/index.js';
import { removeCertificates } from '../../identity/index.js';
import type { Components } from '../components.js';
import { command } from './command.js';

/**
 * A new identity, with no device, token or password. Shares and settings stay. A server that was on, or had
 * failed to start, starts afresh, and its new API token is returned.
 */
async function reset(components: Components): Promise<string | undefined> {
  const { home, identity, certificates, settings, access, server, report } = components;
  const shouldRun = server.phase !== 'off';
  // A keychain that is gone for good is the usual reason to reset, so it is no longer insisted on.
  const keyStore = settings.saved.keyStore === 'file' ? 'file' : undefined;
  await identity.replace(keyStore, () => {
    access.reset();
    removeCertificates(home);
    if (keyStore !== settings.saved.keyStore) settings.save({ ...settings.saved, keyStore });
  });
  await server.stop();
  await certificates.reissueStored(undefined);
  certificates.renewalNotice = undefined;
  report({ kind: 'rotation', text: 'Porchlight was reset to a new identity' });
  if (!shouldRun) return undefined;
  return server.start().catch((error: unknown) => {
    const { code, message } = toProblem(error);
    throw new PorchlightError(code, `The reset is done, but the server could not start again. ${message}`);
  });
}

export const RESET_COMMANDS = {
  reset: command('changes', {}, async (components) => ({ token: await reset(components) })),
};

// The commands on the server as a whole: its state, the on/off switch, and reset.
import { PorchlightError, toProblem } from '../../common/index.js';
import { removeCertificates } from '../../identity/index.js';
import type { SettingsStore } from '../../store/index.js';
import type { Components } from '../components.js';
import { runDoctor } from '../doctor.js';
import { getState } from '../state.js';
import { command, evenWithBadSettings } from './command.js';

function saveEnabled(settings: SettingsStore, enabled: boolean): void {
  const saved = settings.reload();
  if (saved.enabled !== enabled) settings.save({ ...saved, enabled });
}

/**
 * Creates a new identity, with no device, token or password. Shares and settings stay. A server that was on, or
 * had failed to start, is started again, and its new API token is returned.
 */
async function reset(components: Components): Promise<string | undefined> {
  const { home, identity, certificates, settings, access, server, report } = components;
  const shouldRun = server.phase !== 'off';
  // The usual reason for a reset is a lost keychain, so the setting that requires one is dropped.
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

export const SERVER_COMMANDS = {
  state: command('reads', {}, (components) => {
    // A stopped server has no last good state to fall back on, so an unreadable file is an error.
    if (!components.server.listeners) components.identity.read();
    return getState(components);
  }),
  doctor: evenWithBadSettings(
    command('reads', {}, async (components) => {
      const checks = await runDoctor(components);
      return { ok: checks.every(({ status }) => status !== 'problem'), checks };
    }),
  ),
  summon: evenWithBadSettings(command('reads', {}, ({ events }) => void events.emit('showPanel'))),

  // `start` reads the settings itself, and records the error if they are unreadable.
  start: evenWithBadSettings(
    command('changes', {}, async ({ server, settings }) => {
      const token = await server.start();
      saveEnabled(settings, true);
      return { token };
    }),
  ),
  stop: evenWithBadSettings(
    command('changes', {}, async ({ server, settings }) => {
      await server.stop();
      saveEnabled(settings, false);
    }),
  ),
  reset: command('changes', {}, async (components) => ({ token: await reset(components) })),
};

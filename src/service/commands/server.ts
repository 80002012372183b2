// The commands on the server as a whole: its state, the on/off switch, and reset.
import { PorchlightError, toProblem } from '../../common/index.js';
import { removeCertificates } from '../../identity/index.js';
import type { SettingsStore } from '../../store/index.js';
import type { Components } from '../components.js';
import { runDoctor } from '../doctor.js';
import { getState } from '../state.js';
import { evenWithBadSettings, mutation, query } from './command.js';

function saveEnabled(settings: SettingsStore, enabled: boolean): void {
  const saved = settings.reload();
  if (saved.enabled !== enabled) settings.save({ ...saved, enabled });
}

/**
 * Creates a new identity, with no device, token or password. Shares and settings stay. A server that was on, or
 * had failed to start, is started again, and its new API token is returned.
 */
async function reset(components: Components): Promise<string | undefined> {
  const { home, identity, certificates, settings, access, server } = components;
  const shouldRun = server.phase !== 'off';
  // The usual reason for a reset is a lost keychain, so the setting that requires one is dropped.
  const keyStore = settings.saved.keyStore === 'file' ? 'file' : undefined;
  await identity.replace(keyStore, () => {
    access.reset();
    removeCertificates(home);
    if (keyStore !== settings.saved.keyStore) settings.save({ ...settings.saved, keyStore });
  });
  await server.stop();
  components.inspector.clear();
  components.messages.clear();
  await certificates.reissueStored(undefined);
  certificates.renewalNotice = undefined;
  if (!shouldRun) return undefined;
  return server.start().catch((error: unknown) => {
    const { code, message } = toProblem(error);
    throw new PorchlightError(code, `The reset is done, but the server could not start again. ${message}`);
  });
}

export const SERVER_COMMANDS = {
  state: query({}, (components) => {
    // A stopped server has no last good state to fall back on, so an unreadable file is an error.
    if (!components.server.listeners) components.identity.read();
    return getState(components);
  }),
  doctor: evenWithBadSettings(
    query({}, async (components) => {
      const checks = await runDoctor(components);
      return { ok: checks.every(({ status }) => status !== 'problem'), checks };
    }),
  ),
  summon: evenWithBadSettings(query({}, ({ events }) => void events.emit('showPanel'))),

  // `start` reads the settings itself, and records the error if they are unreadable.
  start: evenWithBadSettings(
    mutation(
      {},
      async ({ server, settings, events }) => {
        const token = await server.start();
        try {
          saveEnabled(settings, true);
        } catch (error) {
          // The server is running, and a first token must still reach the user.
          const body = `It will be off after the next launch. ${toProblem(error).message}`;
          events.emit('notice', { title: 'Porchlight is on, but could not save that', body });
        }
        return { token };
      },
      // The tray app also runs this at every launch, which is no change.
      ({ before, after }) =>
        !before.settings.enabled && after.settings.enabled ? 'Porchlight was switched on' : undefined,
    ),
  ),
  stop: evenWithBadSettings(
    mutation(
      {},
      async ({ server, settings }) => {
        await server.stop();
        saveEnabled(settings, false);
      },
      ({ before, after }) =>
        before.phase !== 'off' && after.phase === 'off' ? 'Porchlight was switched off' : undefined,
    ),
  ),
  reset: mutation(
    {},
    async (components) => ({ token: await reset(components) }),
    ({ before, after, succeeded }) =>
      succeeded || before.certificate?.pin !== after.certificate?.pin
        ? { kind: 'rotation', text: 'Porchlight was reset to a new identity' }
        : undefined,
  ),
};

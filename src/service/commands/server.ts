import type { SettingsStore } from '../../store/index.js';
import { runDoctor } from '../doctor.js';
import { getState } from '../state.js';
import { command, evenWithBadSettings } from './command.js';

function saveEnabled(settings: SettingsStore, enabled: boolean): void {
  const saved = settings.reload();
  if (saved.enabled !== enabled) settings.save({ ...saved, enabled });
}

export const SERVER_COMMANDS = {
  state: command('reads', {}, (components) => {
    // With nothing running there is no old state to show, so a file that cannot be read is an error.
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

  // `start` reads the settings itself, and keeps the reason if it cannot.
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
};

import { NameSchema } from '../../store/index.js';
import { command, TextSchema, evenWithBadSettings } from './command.js';

export const DEVICE_COMMANDS = {
  'devices.list': evenWithBadSettings(command('reads', {}, ({ access }) => access.listDevices())),
  'devices.rename': command('changes', { id: TextSchema, name: NameSchema }, ({ access }, { id, name }) => {
    access.renameDevice(id, name);
    return access.listDevices();
  }),
  'devices.revoke': evenWithBadSettings(
    command('changes', { id: TextSchema }, ({ access }, { id }) => {
      access.revokeDevice(id);
      return access.listDevices();
    }),
  ),
  'devices.revokeAll': evenWithBadSettings(
    command('changes', {}, ({ access }) => {
      access.revokeAll();
      return access.listDevices();
    }),
  ),
};

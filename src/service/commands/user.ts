import { NameSchema } from '../../store/index.js';
import { command, TextSchema, evenWithBadSettings } from './command.js';

export const USER_COMMANDS = {
  'user.set': evenWithBadSettings(
    command(
      'changes',
      { username: NameSchema, password: TextSchema },
      async ({ access }, { username, password }) => {
        await access.setUser(username, password);
        return { username };
      },
    ),
  ),
  'user.remove': evenWithBadSettings(command('changes', {}, ({ access }) => access.removeUser())),
};

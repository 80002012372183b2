import { command, FlagSchema, evenWithBadSettings } from './command.js';

export const TOKEN_COMMANDS = {
  'token.rotate': evenWithBadSettings(
    command('changes', { signOutAll: FlagSchema }, async ({ access }, { signOutAll }) => ({
      token: await access.rotateToken(signOutAll),
    })),
  ),
};

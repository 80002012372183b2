import * as v from 'valibot';
import { PorchlightError } from '../../common/index.js';
import { requireLinkTarget } from '../links.js';
import { command, FlagSchema, TextSchema, evenWithBadSettings } from './command.js';

export const GUEST_COMMANDS = {
  'guest.add': command(
    'changes',
    { share: TextSchema, for: v.optional(TextSchema, '1h'), uploads: FlagSchema },
    (components, { share: name, ...options }) => {
      const share = components.shares.find(name);
      if (options.uploads && share.kind === 'app') {
        const message = `Only a folder takes uploads, and "${share.name}" is an app. Leave that out.`;
        throw new PorchlightError('usage', message);
      }
      return components.access.guests.invite(share, requireLinkTarget(components), options);
    },
  ),
  'guest.list': command('reads', {}, ({ access }) => access.guests.list()),
  'guest.revoke': evenWithBadSettings(
    command('changes', { id: TextSchema }, ({ access }, { id }) => {
      access.guests.revoke(id);
      return access.guests.list();
    }),
  ),
};

// The commands that let someone in or shut someone out: pairing, devices, guests, the token and the password.
import * as v from 'valibot';
import type { LinkTarget } from '../../access/index.js';
import { PorchlightError } from '../../common/index.js';
import { NameSchema } from '../../store/index.js';
import type { Components } from '../components.js';
import { command, evenWithBadSettings, FlagSchema, TextSchema } from './command.js';

/** The address and pin for a new link. Only a running server has an address. */
function requireLinkTarget({ server: { url }, certificates }: Components): LinkTarget {
  const pin = url && certificates.current()?.pin;
  if (url && pin) return { url, pin };
  const message = 'Porchlight is not running. Switch it on, or run "porchlight serve".';
  throw new PorchlightError('not_running', message);
}

export const ACCESS_COMMANDS = {
  pair: evenWithBadSettings(
    command('changes', { share: v.optional(TextSchema) }, (components, { share }) => {
      const target = requireLinkTarget(components);
      const sharePort = share === undefined ? undefined : components.shares.find(share).port;
      return components.access.pairing.issueLink({ ...target, sharePort });
    }),
  ),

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

  'token.rotate': evenWithBadSettings(
    command('changes', { signOutAll: FlagSchema }, async ({ access }, { signOutAll }) => ({
      token: await access.rotateToken(signOutAll),
    })),
  ),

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

// The commands that let someone in or shut someone out: pairing, devices, guests, the token and the password.
import * as v from 'valibot';
import type { LinkTarget } from '../../access/index.js';
import { type ActivityEvent, PorchlightError, type Problem } from '../../common/index.js';
import type { ShareView } from '../../shares/index.js';
import { NameSchema } from '../../store/index.js';
import type { Components } from '../components.js';
import { evenWithBadSettings, FlagSchema, mutation, query, revocation, TextSchema } from './command.js';

/** The address and pin for a new link. Only a running server has an address. */
export function requireLinkTarget({ server: { url }, certificates }: Components): LinkTarget {
  const pin = url && certificates.current()?.pin;
  if (url && pin) return { url, pin };
  const message = 'Porchlight is not running. Switch it on, or run "porchlight serve".';
  throw new PorchlightError('not_running', message);
}

/** What the owner should know before sending a guest link to this share. */
function guestNotes(share: ShareView, allowsUploads: boolean): Problem[] {
  const notes = share.notes?.filter(({ code }) => code === 'companion_is_shared') ?? [];
  if (!allowsUploads || share.uploads) return notes;
  const message = `Guests cannot add files until you switch on uploads for "${share.name}".`;
  return [...notes, { code: 'uploads_off', message }];
}

const ALL_REVOKED = 'Every device was revoked, and every link was ended';

function entryIf(happened: unknown, kind: ActivityEvent['kind'], text: string): ActivityEvent | undefined {
  return happened ? { kind, text } : undefined;
}

function findById<T extends { id: string }>(list: T[], id: string): T | undefined {
  return list.find((item) => item.id === id.trim().toLowerCase());
}

export const ACCESS_COMMANDS = {
  pair: evenWithBadSettings(
    mutation(
      { share: v.optional(TextSchema) },
      (components, { share }) => {
        const target = requireLinkTarget(components);
        const sharePort = share === undefined ? undefined : components.shares.find(share).port;
        return components.access.pairing.issueLink({ ...target, sharePort });
      },
      ({ succeeded }) => entryIf(succeeded, 'change', 'A new pairing link was made'),
    ),
  ),

  'devices.list': evenWithBadSettings(query({}, ({ access }) => access.listDevices())),
  'devices.rename': mutation(
    { id: TextSchema, name: NameSchema },
    ({ access }, { id, name }) => {
      access.renameDevice(id, name);
      return access.listDevices();
    },
    ({ input: { id }, before, after }) => {
      const [from, to] = [before, after].map(({ devices }) => findById(devices, id)?.name);
      return from && to && from !== to ? `${from} was renamed to ${to}` : undefined;
    },
  ),
  'devices.revoke': revocation(
    mutation(
      { id: TextSchema },
      ({ access }, { id }) => {
        access.revokeDevice(id);
        return access.listDevices();
      },
      ({ input: { id }, before, after }) => {
        const device = findById(before.devices, id);
        return device && entryIf(!findById(after.devices, id), 'revocation', `${device.name} was revoked`);
      },
    ),
  ),
  'devices.revokeAll': revocation(
    mutation(
      {},
      ({ access }) => {
        access.revokeAll();
        return access.listDevices();
      },
      ({ before, after, succeeded }) =>
        entryIf(succeeded || after.devices.length < before.devices.length, 'revocation', ALL_REVOKED),
    ),
  ),

  'guest.add': mutation(
    { share: TextSchema, for: v.optional(TextSchema, '1h'), uploads: FlagSchema, uploadsOnly: FlagSchema },
    (components, { share: name, ...options }) => {
      const share = components.shares.find(name);
      if ((options.uploads || options.uploadsOnly) && share.kind === 'app') {
        const message = `"${share.name}" is an app, and only a folder takes uploads. Invite the guest without uploads.`;
        throw new PorchlightError('usage', message);
      }
      const link = components.access.guests.invite(share, requireLinkTarget(components), options);
      const notes = guestNotes(share, link.uploads);
      return { ...link, ...(notes.length > 0 && { notes }) };
    },
    ({ input, before, after }) => {
      const link = after.invitations.find(({ id }) => !findById(before.invitations, id));
      const kind = link?.uploadsOnly ? 'An upload-only guest link' : 'A guest link';
      return link && `${kind} to ${link.share} was made, for ${input.for.trim()}`;
    },
  ),
  'guest.list': query({}, ({ access }) => access.guests.list()),
  'guest.revoke': revocation(
    mutation(
      { id: TextSchema },
      ({ access }, { id }) => {
        access.guests.revoke(id);
        return access.guests.list();
      },
      ({ input: { id }, before, after }) => {
        const link = findById(before.invitations, id);
        const isGone = !findById(after.invitations, id);
        return link && entryIf(isGone, 'revocation', `A guest link to ${link.share} was ended`);
      },
    ),
  ),

  'token.rotate': evenWithBadSettings(
    mutation(
      { signOutAll: FlagSchema },
      async ({ access }, { signOutAll }) => ({ token: await access.rotateToken(signOutAll) }),
      ({ input, before, after }) => {
        const texts = [
          before.tokenId !== after.tokenId && 'The API token was rotated',
          // Signing out happens first, and holds even if the new token then cannot be saved.
          input.signOutAll && after.devices.length === 0 && ALL_REVOKED,
        ].filter(Boolean);
        return entryIf(texts.length > 0, 'rotation', texts.join('. '));
      },
    ),
  ),

  'user.set': evenWithBadSettings(
    mutation(
      { username: NameSchema, password: TextSchema },
      async ({ access }, { username, password }) => {
        await access.setUser(username, password);
        return { username };
      },
      ({ before, after, succeeded }) =>
        entryIf(
          succeeded || before.username !== after.username,
          'rotation',
          before.username === undefined ? 'A password was set' : 'The password was changed',
        ),
    ),
  ),
  'user.remove': evenWithBadSettings(
    mutation(
      {},
      ({ access }) => access.removeUser(),
      // A damaged file has no username, and shows only as a warning.
      ({ before, after }) =>
        entryIf(
          before.username !== after.username || after.warnings.length < before.warnings.length,
          'rotation',
          'The password was removed',
        ),
    ),
  ),
};

import * as v from 'valibot';
import { requireLinkTarget } from '../links.js';
import { command, TextSchema, evenWithBadSettings } from './command.js';

export const PAIR_COMMANDS = {
  pair: evenWithBadSettings(
    command('changes', { share: v.optional(TextSchema) }, (components, { share }) => {
      const place = requireLinkTarget(components);
      const sharePort = share === undefined ? undefined : components.shares.find(share).port;
      return components.access.pairing.issueLink({ ...place, sharePort });
    }),
  ),
};

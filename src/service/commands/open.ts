import * as v from 'valibot';
import { httpsOrigin } from '../../common/index.js';
import { requireLinkTarget } from './access.js';
import { mutation, TextSchema } from './command.js';
import { describeAddedShare } from './share.js';

export const OPEN_COMMANDS = {
  open: mutation(
    { target: v.optional(TextSchema), from: v.optional(TextSchema) },
    async (components, input) => {
      const { shares, access, networkState } = components;
      // First, so that no share is added while Porchlight is off.
      const linkTarget = requireLinkTarget(components);
      const { share, path } = await shares.findPage(input);
      const isPaired = access.listDevices().some(({ via }) => via !== 'guest');
      const pairing = isPaired
        ? undefined
        : access.pairing.issueLink({ ...linkTarget, sharePort: share.port, path });
      return {
        share: share.name,
        shareId: share.id,
        url: httpsOrigin(networkState.address, share.port) + path,
        ...(await shares.openedPages.show(share.id, path)),
        link: pairing?.link,
        up: share.up ?? false,
        notes: share.notes,
      };
    },
    describeAddedShare,
  ),
};

import * as v from 'valibot';
import { NameSchema, PortSchema } from '../../store/index.js';
import { command, TextSchema, evenWithBadSettings } from './command.js';

const Ports = v.optional(v.pipe(v.array(PortSchema), v.maxLength(256, 'must hold fewer ports')));
const Switch = v.optional(v.boolean());
const SWITCHES = { preserveHost: Switch, raw: Switch, uploads: Switch, spa: Switch, with: Ports };

export const SHARE_COMMANDS = {
  'share.list': command('reads', {}, async ({ shares }) => {
    await shares.probe('owner');
    return shares.list();
  }),
  'share.add': command(
    'changes',
    {
      target: TextSchema,
      from: v.optional(TextSchema),
      name: v.optional(NameSchema),
      suggestedName: v.optional(TextSchema),
      port: v.optional(PortSchema),
      ...SWITCHES,
    },
    ({ shares }, request) => shares.add(request),
  ),
  'share.set': command(
    'changes',
    { name: TextSchema, newName: v.optional(NameSchema), without: Ports, ...SWITCHES },
    ({ shares }, { name, ...change }) => shares.set(name, change),
  ),
  'share.dismiss': command('changes', { name: TextSchema, port: PortSchema }, ({ shares }, { name, port }) =>
    shares.dismissPortRequest(name, port),
  ),
  'share.remove': evenWithBadSettings(
    command('changes', { name: TextSchema }, ({ shares }, { name }) => shares.remove(name)),
  ),
};

import * as v from 'valibot';

/** The size of the largest message, which is the longest text that the panel copies. */
const MAX_COPIED_LENGTH = 64 * 1024;

const NoInput = v.strictObject({});
const Id = v.pipe(v.string(), v.maxLength(64));
const Target = v.strictObject({ target: v.pipe(v.string(), v.maxLength(8192)) });

/** The inputs of the commands that the main process offers the panel, in addition to the service's own. */
export const DESKTOP_COMMAND_SCHEMAS = {
  'desktop.copy': v.strictObject({ text: v.pipe(v.string(), v.maxLength(MAX_COPIED_LENGTH)) }),
  'desktop.share': Target,
  'desktop.openPage': Target,
  'desktop.shareFolder': NoInput,
  'desktop.inspect': v.strictObject({ shareId: Id }),
  'desktop.exportCertificate': NoInput,
  'desktop.startAtLogin': v.strictObject({ on: v.boolean() }),
  'desktop.start': NoInput,
  'desktop.reset': NoInput,
  'desktop.rotateToken': v.strictObject({ signOutAll: v.boolean() }),
  'desktop.tokenSeen': NoInput,
  'desktop.signInsSeen': NoInput,
  'desktop.messagesSeen': NoInput,
  'desktop.openMessageLink': v.strictObject({ id: Id }),
  'desktop.noticeSeen': v.strictObject({ serial: v.number() }),
  'desktop.openNotice': v.strictObject({ serial: v.number() }),
  'desktop.keepOpen': NoInput,
  'desktop.close': NoInput,
  'desktop.quit': NoInput,
};

export type DesktopCommandName = keyof typeof DESKTOP_COMMAND_SCHEMAS;
export type DesktopCommandInput<Name extends DesktopCommandName> = v.InferInput<
  (typeof DESKTOP_COMMAND_SCHEMAS)[Name]
>;

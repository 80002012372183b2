import * as v from 'valibot';

const NoInput = v.strictObject({});

/** The inputs of the commands that the main process offers the panel, in addition to the service's own. */
export const DESKTOP_COMMAND_SCHEMAS = {
  'desktop.copy': v.strictObject({ text: v.pipe(v.string(), v.maxLength(8192)) }),
  'desktop.shareFolder': NoInput,
  'desktop.exportCertificate': NoInput,
  'desktop.startAtLogin': v.strictObject({ on: v.boolean() }),
  'desktop.start': NoInput,
  'desktop.reset': NoInput,
  'desktop.tokenSeen': NoInput,
  'desktop.signInsSeen': NoInput,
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

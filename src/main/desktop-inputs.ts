import * as v from 'valibot';

const NoInput = v.strictObject({});

/** What the panel can ask of the desktop itself, beyond the service's command table. */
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

import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { app, clipboard, dialog, shell } from 'electron';
import { errorCode, PorchlightError, toProblem } from '../common/index.js';
import type { Service } from '../service/index.js';
import { validate } from '../store/index.js';
import type { PanelCommandResult, SharedTarget } from './bridge.js';
import {
  DESKTOP_COMMAND_SCHEMAS,
  type DesktopCommandInput,
  type DesktopCommandName,
} from './desktop-command-schemas.js';
import type { NoticeCenter } from './notices.js';
import type { PanelWindow } from './panel-window.js';
import { openPage, shareOrOpen } from './share-targets.js';

interface DesktopCommandContext {
  service: Service;
  panel: PanelWindow;
  notices: NoticeCenter;
  inspect(shareId: string): void;
  start(): Promise<void>;
  reset(): Promise<void>;
  rotateToken(signOutAll: boolean): Promise<string>;
  setStartAtLogin(on: boolean): void;
  markSeen(what: 'token' | 'signIns' | 'messages'): void;
}

async function shareFolder({ panel, service }: DesktopCommandContext): Promise<SharedTarget | undefined> {
  const { filePaths } = await panel.withDialog((parent) =>
    dialog.showOpenDialog(parent, {
      title: 'Share a folder',
      buttonLabel: 'Share',
      defaultPath: app.getPath('home'),
      properties: ['openDirectory'],
    }),
  );
  const [target] = filePaths;
  return target === undefined ? undefined : shareOrOpen(service, target);
}

async function exportCertificate({ panel, service }: DesktopCommandContext): Promise<void> {
  const { filePath } = await panel.withDialog((parent) =>
    dialog.showSaveDialog(parent, {
      title: 'Export the certificate',
      defaultPath: join(app.getPath('home'), 'porchlight.pem'),
      properties: ['showOverwriteConfirmation'],
    }),
  );
  if (!filePath) return;
  // Read after the dialog, during which the certificate may have changed.
  const { pem } = await service.call('cert.export', {});
  await writeFile(filePath, pem).catch((error: unknown) => {
    const cause = errorCode(error) ?? toProblem(error).message;
    throw new PorchlightError('not_saved', `Cannot write ${filePath} (${cause}). Choose another folder.`);
  });
}

/** The panel passes only the id, so it cannot open an arbitrary URL. */
async function openMessageLink({ service }: DesktopCommandContext, { id }: { id: string }): Promise<void> {
  const link = (await service.call('messages.list', {})).find((message) => message.id === id)?.link;
  if (!link || !/^https?:\/\//i.test(link))
    throw new PorchlightError('not_opened', 'That message is gone, or is not a web link.');
  await shell.openExternal(link);
}

const DESKTOP_COMMANDS: {
  [Name in DesktopCommandName]: (
    desktop: DesktopCommandContext,
    input: DesktopCommandInput<Name>,
  ) => PanelCommandResult<Name> | Promise<PanelCommandResult<Name>>;
} = {
  'desktop.copy': (_, { text }) => clipboard.writeText(text),
  'desktop.share': ({ service }, { target }) => shareOrOpen(service, target),
  'desktop.openPage': ({ service }, { target }) => openPage(service, target),
  'desktop.shareFolder': shareFolder,
  'desktop.inspect': (desktop, { shareId }) => desktop.inspect(shareId),
  'desktop.exportCertificate': exportCertificate,
  'desktop.startAtLogin': (desktop, { on }) => desktop.setStartAtLogin(on),
  'desktop.start': (desktop) => desktop.start(),
  'desktop.reset': (desktop) => desktop.reset(),
  'desktop.rotateToken': (desktop, { signOutAll }) => desktop.rotateToken(signOutAll),
  'desktop.tokenSeen': (desktop) => desktop.markSeen('token'),
  'desktop.signInsSeen': (desktop) => desktop.markSeen('signIns'),
  'desktop.messagesSeen': (desktop) => desktop.markSeen('messages'),
  'desktop.openMessageLink': openMessageLink,
  'desktop.noticeSeen': ({ notices }, { serial }) => notices.remove((notice) => notice.serial === serial),
  'desktop.openNotice': ({ notices }, { serial }) => notices.open(serial),
  'desktop.keepOpen': ({ panel }) => panel.keepOpen(),
  // These two are deferred, so that the page gets its response first.
  'desktop.close': ({ panel }) => void setImmediate(() => panel.close()),
  'desktop.quit': () => void setImmediate(() => app.quit()),
};

/** Validates a command from the panel and runs it. */
export async function runPanelCommand(
  desktop: DesktopCommandContext,
  name: unknown,
  input: unknown,
): Promise<unknown> {
  if (typeof name !== 'string' || !Object.hasOwn(DESKTOP_COMMANDS, name))
    return desktop.service.run(name, input);
  const known = name as DesktopCommandName;
  return await DESKTOP_COMMANDS[known](desktop, validate(DESKTOP_COMMAND_SCHEMAS[known], input) as never);
}

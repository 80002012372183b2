import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { app, clipboard, dialog } from 'electron';
import type { CallCommand, Service } from '../service/index.js';
import { validate } from '../store/index.js';
import {
  DESKTOP_COMMAND_SCHEMAS,
  type DesktopCommandInput,
  type DesktopCommandName,
} from './desktop-command-schemas.js';
import type { NoticeCenter } from './notices.js';
import type { PanelWindow } from './panel-window.js';

interface DesktopCommandContext {
  service: Pick<Service, 'run'>;
  call: CallCommand;
  panel: PanelWindow;
  notices: NoticeCenter;
  start(): Promise<void>;
  reset(): Promise<void>;
  setStartAtLogin(on: boolean): void;
  forgetToken(): void;
  forgetSignIns(): void;
}

const DESKTOP_COMMANDS: {
  [Name in DesktopCommandName]: (desktop: DesktopCommandContext, input: DesktopCommandInput<Name>) => unknown;
} = {
  'desktop.copy': (_, { text }) => clipboard.writeText(text),
  'desktop.shareFolder': async ({ panel, call }) => {
    const { filePaths } = await panel.withDialog((parent) =>
      dialog.showOpenDialog(parent, {
        title: 'Share a folder',
        buttonLabel: 'Share',
        defaultPath: app.getPath('home'),
        properties: ['openDirectory'],
      }),
    );
    const [target] = filePaths;
    return target === undefined ? undefined : call('share.add', { target });
  },
  'desktop.exportCertificate': async ({ panel, call }) => {
    const { pem } = await call('cert.export', {});
    const { filePath } = await panel.withDialog((parent) =>
      dialog.showSaveDialog(parent, {
        title: 'Export the certificate',
        defaultPath: join(app.getPath('home'), 'porchlight.pem'),
      }),
    );
    if (filePath) await writeFile(filePath, pem);
  },
  'desktop.startAtLogin': (desktop, { on }) => desktop.setStartAtLogin(on),
  'desktop.start': (desktop) => desktop.start(),
  'desktop.reset': (desktop) => desktop.reset(),
  'desktop.tokenSeen': (desktop) => desktop.forgetToken(),
  'desktop.signInsSeen': (desktop) => desktop.forgetSignIns(),
  'desktop.noticeSeen': ({ notices }, { serial }) => notices.remove((notice) => notice.serial === serial),
  'desktop.openNotice': ({ notices }, { serial }) => notices.open(serial),
  'desktop.keepOpen': ({ panel }) => panel.keepOpen(),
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

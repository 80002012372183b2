import { Notification, shell } from 'electron';
import { ignore, type Notice, PorchlightError } from '../common/index.js';
import type { PanelNotice } from './bridge.js';
import { notificationBody, mayBeMacBundle } from './platform.js';

interface NoticeActions {
  onChange: () => void;
  openPanel: () => void;
  turnOff: () => void;
}

const MAX_NOTICES = 8;

/** Notifications, and the notices that wait in the panel, since macOS shows no notification for an unsigned app. */
export class NoticeCenter {
  /** Newest first. */
  list: PanelNotice[] = [];
  /** One for each subject. Held, or its click would be lost with it. */
  readonly #shown = new Map<string, Notification>();
  #serial = 0;

  constructor(private readonly actions: NoticeActions) {}

  /** It takes the place of an earlier one about the same thing. */
  add(notice: Notice): void {
    const serial = ++this.#serial;
    const subjectOf = ({ folder, title }: Notice): string => folder ?? title;
    const others = this.list.filter((other) => subjectOf(other) !== subjectOf(notice));
    this.list = [{ ...notice, serial }, ...others].slice(0, MAX_NOTICES);
    this.actions.onChange();
    const { openPanel } = this.actions;
    const onClick = notice.folder ? () => void this.open(serial).catch(openPanel) : openPanel;
    this.notify(notice.folder ? 'files' : notice.title, notice, onClick);
  }

  /** Only a notification, in place of the last one of this subject. */
  notify(subject: string, { title, body, offersOff }: Notice, onClick: () => void): void {
    if (!Notification.isSupported()) return;
    const actions = offersOff ? [{ type: 'button' as const, text: 'Turn off' }] : [];
    const notification = new Notification({ title, body: notificationBody(body, process.platform), actions });
    this.#shown.get(subject)?.close();
    this.#shown.set(subject, notification);
    notification.on('click', onClick).on('action', this.actions.turnOff).on('failed', ignore).show();
  }

  /** The folder is the notice's own: the panel cannot name one. */
  async open(serial: number): Promise<void> {
    const folder = this.list.find((notice) => notice.serial === serial)?.folder;
    if (!folder) return;
    if (mayBeMacBundle(folder, process.platform)) shell.showItemInFolder(folder);
    else if (await shell.openPath(folder))
      throw new PorchlightError('not_opened', `Cannot open ${folder}. Check that it is still there.`);
    this.remove((notice) => notice.serial === serial);
  }

  remove(isOver: (notice: PanelNotice) => boolean): void {
    this.list = this.list.filter((notice) => !isOver(notice));
    this.actions.onChange();
  }
}

import { Notification, shell } from 'electron';
import { ignore, type Notice, PorchlightError, toProblem } from '../common/index.js';
import type { PanelNotice } from './bridge.js';
import { mayBeMacBundle, notificationText } from './platform.js';
import { KeyedThrottle } from './throttle.js';

interface NoticeActions {
  onChange: () => void;
  openPanel: () => void;
  turnOff: () => void;
}

const MAX_NOTICES = 8;
/** A device can cause notifications at any rate, and showing one blocks the thread that also runs the server. */
const NOTIFICATION_INTERVAL_MS = 2000;

/** Replaces advice that names a CLI command. The panel, which a click opens, has a control for it. */
function withoutCommands(body: string): string {
  const sentences = body.split(/(?<=\.) /);
  const kept = sentences.filter((sentence) => !sentence.includes('"porchlight '));
  return kept.length === sentences.length ? body : [...kept, 'Open Porchlight for what to do.'].join(' ');
}

/** Shows notifications, and keeps notices for the panel, because macOS shows no notifications for an unsigned app. */
export class NoticeCenter {
  /** Newest first. */
  list: PanelNotice[] = [];
  /** By subject. A notification that is garbage-collected no longer emits `click`. */
  readonly #shown = new Map<string, Notification>();
  readonly #throttle = new KeyedThrottle(NOTIFICATION_INTERVAL_MS);
  #serial = 0;

  constructor(private readonly actions: NoticeActions) {}

  /** Adds a notice, replacing an earlier one with the same folder, address or title. Returns its serial. */
  addSilently(notice: Notice): number {
    const serial = ++this.#serial;
    const subjectOf = ({ folder, address, title }: Notice): string => folder ?? address ?? title;
    const others = this.list.filter((other) => subjectOf(other) !== subjectOf(notice));
    this.list = [{ ...notice, serial }, ...others].slice(0, MAX_NOTICES);
    this.actions.onChange();
    return serial;
  }

  /** Adds a notice, and shows a notification for it. */
  add(notice: Notice): void {
    const { openPanel } = this.actions;
    if (notice.isInState) return this.notify(notice.title, notice, openPanel);
    const serial = this.addSilently(notice);
    const openFolder = (): void =>
      void this.open(serial).catch((error: unknown) => {
        this.addSilently({ title: 'Could not open the folder', body: toProblem(error).message });
        openPanel();
      });
    const onClick = notice.folder ? openFolder : openPanel;
    this.notify(notice.folder ? 'files' : notice.title, notice, onClick);
  }

  /** Shows a notification without a notice, replacing the previous one with this subject. */
  notify(subject: string, notice: Notice, onClick: () => void): void {
    this.#throttle.run(subject, () => this.#show(subject, notice, onClick));
  }

  #show(subject: string, { title, body, offersOff }: Notice, onClick: () => void): void {
    if (!Notification.isSupported()) return;
    const actions = offersOff ? [{ type: 'button' as const, text: 'Turn off' }] : [];
    const notification = new Notification({
      title: notificationText(title, process.platform),
      body: notificationText(withoutCommands(body), process.platform),
      actions,
    });
    this.#shown.get(subject)?.close();
    this.#shown.set(subject, notification);
    // A notification that fails loses nothing: the panel and the tray icon show the same.
    notification.on('click', onClick).on('action', this.actions.turnOff).on('failed', ignore).show();
  }

  /** Opens a notice's folder. The panel passes only the serial, so it cannot open an arbitrary path. */
  async open(serial: number): Promise<void> {
    const folder = this.list.find((notice) => notice.serial === serial)?.folder;
    if (!folder) return;
    if (mayBeMacBundle(folder, process.platform)) shell.showItemInFolder(folder);
    else if (await shell.openPath(folder))
      throw new PorchlightError('not_opened', `Cannot open ${folder}. Check that it is still there.`);
    this.remove((notice) => notice.serial === serial);
  }

  remove(matches: (notice: PanelNotice) => boolean): void {
    this.list = this.list.filter((notice) => !matches(notice));
    this.actions.onChange();
  }
}

import { app, clipboard, dialog, powerMonitor, powerSaveBlocker } from 'electron';
import { toProblem } from '../common/index.js';
import type { CallCommand, Service, ServiceState } from '../service/index.js';
import type { PanelDestination, PanelState } from './bridge.js';
import { runPanelCommand } from './desktop-commands.js';
import { LoginItem } from './login-item.js';
import { NoticeCenter } from './notices.js';
import { PanelWindow } from './panel-window.js';
import { TrayIcon } from './tray.js';

/** Connects the tray, the panel and notifications to the service. */
export class DesktopApp {
  readonly call: CallCommand;
  readonly panel: PanelWindow;
  readonly notices: NoticeCenter;
  readonly #tray: TrayIcon;
  readonly #loginItem: LoginItem;
  #state: ServiceState | undefined;
  #newToken: string | undefined;
  #intent: PanelState['intent'];
  #unseen: PanelState['unseen'];
  #intentSerial = 0;
  #sleepBlockerId: number | undefined;

  constructor(
    readonly service: Service,
    homePath: string,
  ) {
    this.call = service.call;
    this.#loginItem = new LoginItem(homePath);
    this.#tray = new TrayIcon({
      setOn: (on) => this.#runMenuAction(() => (on ? this.start() : this.call('stop', {}))),
      togglePanel: () => this.panel.toggle(),
      openPanel: (intent) => this.#openPanel(intent),
      copy: (text) => void clipboard.writeText(text),
      setStartAtLogin: (on) => this.#runMenuAction(() => this.setStartAtLogin(on)),
      quit: () => app.quit(),
    });
    this.panel = new PanelWindow({
      handle: (name, input) => runPanelCommand(this, name, input),
      onShownChange: (isShown) => this.#onShownChange(isShown),
      trayBounds: () => this.#tray.bounds,
    });
    this.notices = new NoticeCenter({
      onChange: () => this.#render(),
      openPanel: () => this.#openPanel(),
      turnOff: () => this.#runMenuAction(() => this.call('stop', {})),
    });
    service.watchState((state) => this.#onServiceState(state));
    service.events.on('showPanel', () => this.#openPanel());
    service.events.on('notice', (notice) => this.notices.add(notice));
    service.events.on('renewal', (body) => this.#notify('renewal', 'The fingerprint has changed', body));
    service.events.on('activity', ({ kind, text }) => {
      if (kind !== 'sign-in') return;
      this.#unseen = { count: (this.#unseen?.count ?? 0) + 1, latest: text };
      this.#render();
      this.#notify('sign-in', text, 'If you did not expect this, revoke it under Devices.', 'devices');
    });
    powerMonitor.on('resume', () => service.refresh());
  }

  /** Starts the server, unless it was switched off when the app last ran. */
  async launch(): Promise<void> {
    // If the settings cannot be read, `start` fails on them too, and shows why.
    const settings = await this.call('config.get', {}).catch(() => undefined);
    if (settings?.enabled !== false) await this.start();
    this.service.events.emit('change');
  }

  /** Starts the server. Opens the panel if that fails, or if there is a new token to show. */
  async start(): Promise<void> {
    const started = await this.call('start', {}).catch(() => undefined);
    this.#newToken = started?.token;
    if (!started || started.token) this.#openPanel('pair');
  }

  async reset(): Promise<void> {
    this.#newToken = (await this.call('reset', {})).token;
    this.#openPanel('pair');
  }

  setStartAtLogin(on: boolean): void {
    this.#loginItem.set(on);
    this.#render();
  }

  forgetToken(): void {
    this.#newToken = undefined;
    this.#render();
  }

  forgetSignIns(): void {
    this.#unseen = undefined;
    this.#render();
  }

  #onServiceState(state: ServiceState): void {
    const { phase, questions, settings, isInUse } = state;
    const before = this.#state;
    this.#state = state;
    this.#preventSleep(settings.keepAwake && isInUse);
    const asked = questions.find(
      ({ shareId, port }) => !before?.questions.some((old) => old.shareId === shareId && old.port === port),
    );
    if (asked)
      this.#notify(
        'question',
        `${asked.name} wants port ${asked.port}`,
        'Open Porchlight to allow it, or not.',
      );
    if (phase === 'off' && before?.phase === 'on') this.notices.remove(({ offersOff = false }) => offersOff);
    else this.#render();
  }

  /** Prevents idle sleep only. The screen may still turn off, and closing the lid still sleeps. */
  #preventSleep(isWanted: boolean): void {
    if (isWanted) {
      this.#sleepBlockerId ??= powerSaveBlocker.start('prevent-app-suspension');
    } else if (this.#sleepBlockerId !== undefined) {
      powerSaveBlocker.stop(this.#sleepBlockerId);
      this.#sleepBlockerId = undefined;
    }
  }

  #openPanel(to?: PanelDestination): void {
    this.#intent = to && { to, serial: ++this.#intentSerial };
    this.#render();
    this.panel.open();
  }

  #onShownChange(isShown: boolean): void {
    this.service.setPanelVisible(isShown);
    if (isShown) return;
    this.#intent = undefined;
    this.forgetToken();
  }

  #render(): void {
    if (!this.#state) return;
    const state = {
      ...this.#state,
      startAtLogin: this.#loginItem.isOn,
      isKeepingAwake: this.#sleepBlockerId !== undefined && powerSaveBlocker.isStarted(this.#sleepBlockerId),
      notices: this.notices.list,
      newToken: this.#newToken,
      unseen: this.#unseen,
      intent: this.#intent,
    };
    this.#tray.setState(state);
    this.panel.setState(state);
  }

  /** Shows a failure in a dialog, because a menu cannot show one and notifications may be disabled. */
  #runMenuAction(action: () => unknown): void {
    Promise.resolve()
      .then(action)
      .catch((error: unknown) =>
        dialog.showMessageBox({ type: 'error', title: 'Porchlight', message: toProblem(error).message }),
      );
  }

  /** macOS shows no notifications for an unsigned app, so the panel must show the same information. */
  #notify(subject: string, title: string, body: string, intent?: PanelDestination): void {
    this.notices.notify(subject, { title, body }, () => this.#openPanel(intent));
  }
}

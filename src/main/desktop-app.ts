import { app, clipboard, powerMonitor, powerSaveBlocker } from 'electron';
import { PorchlightError, toProblem } from '../common/index.js';
import type { Service, ServiceState } from '../service/index.js';
import type { PanelDestination, PanelIntent, PanelState, SharedTarget } from './bridge.js';
import { runPanelCommand } from './desktop-commands.js';
import { InspectorWindows } from './inspector-window.js';
import { LoginItem } from './login-item.js';
import { NoticeCenter } from './notices.js';
import { PanelWindow } from './panel-window.js';
import { openPage } from './share-targets.js';
import { TrayIcon } from './tray.js';

/** An API token that this app created. The service stores only its hash, so this is the only copy. */
interface HeldToken {
  value: string;
  /** The state's `tokenId` for as long as this token is the current one. */
  id: string | undefined;
  wasSeen: boolean;
}

/** Connects the tray, the panel and notifications to the service. */
export class DesktopApp {
  readonly panel: PanelWindow;
  readonly notices: NoticeCenter;
  readonly #tray: TrayIcon;
  readonly #inspectors: InspectorWindows;
  readonly #loginItem: LoginItem;
  #state: ServiceState | undefined;
  #token: HeldToken | undefined;
  #intent: PanelIntent | undefined;
  #intentSerial = 0;
  #unseen: PanelState['unseen'];
  #unreadMessages = 0;
  #sleepBlockerId: number | undefined;

  constructor(
    readonly service: Service,
    homePath: string,
  ) {
    const turnOff = (): void => this.#runMenuAction('Could not turn off', () => service.call('stop', {}));
    this.#loginItem = new LoginItem(homePath);
    this.#inspectors = new InspectorWindows(service.call);
    this.#tray = new TrayIcon({
      setOn: (on) => (on ? this.#runMenuAction('Could not turn on', () => this.start()) : turnOff()),
      togglePanel: () => this.panel.toggle(),
      openPanel: (destination) => this.#openPanel(destination),
      copy: (text) => this.#runMenuAction('Could not copy', () => clipboard.writeText(text)),
      openCopiedAddress: () =>
        this.#runMenuAction('Could not open the copied address', () => this.#openCopiedAddress()),
      sendCopiedText: () =>
        this.#runMenuAction('Could not send the copied text', () => this.#sendCopiedText()),
      setStartAtLogin: (on) =>
        this.#runMenuAction('Could not change "Start at login"', () => this.setStartAtLogin(on)),
      quit: () => app.quit(),
    });
    this.panel = new PanelWindow({
      handle: (name, input) => runPanelCommand(this, name, input),
      onShownChange: (isShown) => this.#onShownChange(isShown),
      onClose: () => {
        if (this.#token?.wasSeen) this.#token = undefined;
      },
      trayBounds: () => this.#tray.bounds,
    });
    this.notices = new NoticeCenter({
      onChange: () => this.#render(),
      openPanel: () => this.#openPanel(),
      turnOff,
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
    service.events.on('message', ({ from }) => {
      this.#unreadMessages++;
      this.#notify('message', `Text from ${from}`, 'Open Porchlight to read or copy it.', 'messages');
    });
    powerMonitor.on('resume', () => service.refresh());
  }

  /** Starts the server, unless it was switched off when the app last ran. */
  async launch(): Promise<void> {
    // If the settings cannot be read, `start` fails on them too, and shows why.
    const settings = await this.service.call('config.get', {}).catch(() => undefined);
    if (settings?.enabled !== false)
      await this.start().catch((error: unknown) => this.#showFailure('Could not start', error));
    this.service.events.emit('change');
  }

  /** Starts the server. Opens the panel if that fails, or if there is a new token to show. */
  async start(): Promise<void> {
    try {
      const { token } = await this.service.call('start', {});
      if (!token) return;
      this.#holdToken(token);
    } catch (error) {
      // The panel shows a failed start from the state. Any other error is for the caller to show.
      if (this.service.getState().phase !== 'failed') throw error;
    }
    this.#openPanel('pair');
  }

  async reset(): Promise<void> {
    const { token } = await this.service.call('reset', {});
    if (token) this.#holdToken(token);
    this.#unseen = undefined;
    this.#openPanel('pair');
  }

  /** The token is held here, so that it survives if the panel closes before the response arrives. */
  async rotateToken(signOutAll: boolean): Promise<string> {
    const { token } = await this.service.call('token.rotate', { signOutAll });
    this.#holdToken(token);
    return token;
  }

  inspect(shareId: string): void {
    this.#inspectors.open(shareId);
  }

  setStartAtLogin(on: boolean): void {
    try {
      this.#loginItem.set(on);
    } finally {
      this.#render();
    }
    this.service.report({ kind: 'change', text: `Start at login was turned ${on ? 'on' : 'off'}` });
  }

  markSeen(what: 'token' | 'signIns' | 'messages'): void {
    if (what === 'token' && this.#token) this.#token.wasSeen = true;
    if (what === 'signIns') this.#unseen = undefined;
    if (what === 'messages') this.#unreadMessages = 0;
    this.#render();
  }

  #holdToken(value: string): void {
    const state = this.service.getState();
    this.#token = { value, id: state.tokenId, wasSeen: false };
    this.#onServiceState(state);
  }

  /** The panel opens only if no device showed the page, since it then has a QR code to offer. */
  async #openCopiedAddress(): Promise<void> {
    const opened = await openPage(this.service, await clipboard.readText());
    if (!opened.page?.shownOn.length) this.#openPanel('shares', opened);
  }

  async #sendCopiedText(): Promise<void> {
    const text = await clipboard.readText();
    if (!text.trim()) throw new PorchlightError('usage', 'The clipboard holds no text. Copy some first.');
    await this.service.call('messages.send', { text });
    this.#notify('sent', 'Text sent', 'It is below the list of shares on your devices.', 'messages');
  }

  #onServiceState(state: ServiceState): void {
    const { phase, questions, settings, isInUse, messages } = state;
    const before = this.#state;
    this.#state = state;
    this.#preventSleep(settings.keepAwake && isInUse);
    this.#unreadMessages = Math.min(this.#unreadMessages, messages.count);
    const request = questions.find(
      ({ shareId, port }) => !before?.questions.some((old) => old.shareId === shareId && old.port === port),
    );
    if (request)
      this.#notify(
        'question',
        `${request.name} wants port ${request.port}`,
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

  #openPanel(to?: PanelDestination, opened?: SharedTarget): void {
    this.#intent = to && { to, opened, serial: ++this.#intentSerial };
    this.#render();
    this.panel.open();
  }

  #onShownChange(isShown: boolean): void {
    this.service.setPanelVisible(isShown);
    if (!isShown) this.#intent = undefined;
    this.#render();
  }

  #render(): void {
    if (!this.#state) return;
    const addresses = this.#state.addresses.map(({ address }) => address);
    const state = {
      ...this.#state,
      startAtLogin: this.#loginItem.isOn,
      isKeepingAwake: this.#sleepBlockerId !== undefined && powerSaveBlocker.isStarted(this.#sleepBlockerId),
      // Hidden rather than removed, so that a short loss of Wi-Fi does not dismiss a notice.
      notices: this.notices.list.filter(({ address }) => !address || addresses.includes(address)),
      newToken: this.#token?.id === this.#state.tokenId ? this.#token?.value : undefined,
      unseen: this.#unseen,
      unreadMessages: this.#unreadMessages,
      intent: this.#intent,
    };
    this.#tray.setState(state);
    this.panel.setState(state);
  }

  #runMenuAction(failureTitle: string, action: () => unknown): void {
    Promise.resolve()
      .then(action)
      .catch((error: unknown) => this.#showFailure(failureTitle, error));
  }

  /** A menu cannot show an error and notifications may be disabled, so the panel opens with it. */
  #showFailure(title: string, error: unknown): void {
    this.notices.addSilently({ title, body: toProblem(error).message });
    this.#openPanel();
  }

  /** macOS shows no notifications for an unsigned app, so the panel must show the same information. */
  #notify(subject: string, title: string, body: string, destination?: PanelDestination): void {
    this.notices.notify(subject, { title, body }, () => this.#openPanel(destination));
  }
}

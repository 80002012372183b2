import { createWarning, type Notify, type ReportActivity, type Warning } from '../common/index.js';
import { Folders, type StartDiskWorker } from '../folders/index.js';
import type { NetworkState } from '../network/index.js';
import type { Home, SettingsStore, Share, ShareContext } from '../store/index.js';
import { type DiscoveredServer, Discovery } from './discovery.js';
import type { FailureView } from './failures.js';
import { HealthChecks } from './health-checks.js';
import { OpenedPages } from './open/opened-pages.js';
import { PortAllocator } from './port-allocator.js';
import type { PortRequestView } from './port-requests.js';
import { type AddShareInput, ShareEditor, type UpdateShareInput } from './share-editor.js';
import { type ShareHost, ShareListeners } from './share-listeners.js';
import { ShareRegistry, type ShareView } from './share-registry.js';

interface SharesOptions {
  home: Home;
  settings: SettingsStore;
  networkState: Pick<NetworkState, 'address' | 'portCheckHost'>;
  /** The paths of Porchlight's secrets, which no shared folder may serve. */
  privatePaths: string[];
  startDiskHelper: StartDiskWorker;
  report: ReportActivity;
  notify: Notify;
  /** Called when a share's state changes outside a command. */
  onChange: () => void;
  now: () => number;
}

/** The entry point for everything about shares. It connects the classes of this folder, which do the work. */
export class Shares {
  readonly openedPages: OpenedPages;
  readonly #registry: ShareRegistry;
  readonly #discovery: Discovery;
  readonly #folders: Folders;
  readonly #ports: PortAllocator;
  readonly #editor: ShareEditor;
  readonly #health: HealthChecks;
  /** Set while the server is on. */
  #listeners: ShareListeners | undefined;

  constructor(private readonly options: SharesOptions) {
    const { home, settings, networkState, privatePaths, startDiskHelper } = options;
    const registry = (this.#registry = new ShareRegistry(settings));
    const discovery = (this.#discovery = new Discovery(registry));
    const folders = (this.#folders = new Folders(home, privatePaths, startDiskHelper));
    const ports = (this.#ports = new PortAllocator(registry, settings, networkState));
    this.#editor = new ShareEditor({ settings, registry, ports, discovery, folders });
    this.openedPages = new OpenedPages(registry, options.now);
    this.#health = new HealthChecks(registry, folders, discovery);
  }

  /** The ports of the shares, their apps and their companions. */
  get portsInUse(): number[] {
    return this.#registry.portsInUse;
  }

  /** Opens the shares' ports on a server that has started. */
  async open(host: ShareHost): Promise<void> {
    this.#registry.frontDoorPort = host.port;
    this.#listeners = new ShareListeners(host, this.#registry, this.#folders, (context) =>
      this.#subscribe(context),
    );
    await this.apply();
  }

  async close(): Promise<void> {
    const listeners = this.#listeners;
    this.#listeners = this.#registry.frontDoorPort = undefined;
    await listeners?.close();
    await this.#folders.waitForCleanup();
  }

  /** Makes the open ports match the settings. */
  async apply(): Promise<void> {
    if (this.#listeners) await this.#ports.assignMissingPorts();
    this.#registry.prune();
    const { all } = this.#registry;
    if (this.#listeners ?? all.length > 0) this.#folders.retainOnly(all);
    await this.#listeners?.reconcile();
  }

  /** `host` is the address to use in the shares' URLs. */
  list(host?: string): ShareView[] {
    return this.#registry.all.map((share) => this.#view(share, host));
  }

  /** Finds a share by name, ignoring letter case. Throws if there is none. */
  find(name: string): ShareView {
    return this.#view(this.#registry.requireByName(name));
  }

  portRequests(): PortRequestView[] {
    return this.#registry.all.flatMap(({ id, name }) =>
      this.#registry.stateOf({ id }).portRequests.pending.map((port) => ({ shareId: id, port, name })),
    );
  }

  dismissPortRequest(name: string, port: number): void {
    this.#registry.stateOf(this.#registry.requireByName(name)).portRequests.dismiss(port);
    this.#listeners?.updateRecords();
  }

  /** Recent failed requests, by share id. Shares with none are left out. */
  readonly failures = {
    list: (): Record<string, FailureView[]> =>
      Object.fromEntries(
        this.#registry.all
          .map((share) => [share.id, this.#registry.stateOf(share).failures.entries] as const)
          .filter(([, entries]) => entries.length > 0),
      ),
  };

  *warnings(): Generator<Warning> {
    for (const { name, problem } of this.list())
      if (problem) yield createWarning('share_closed', `"${name}" is not open. ${problem.message}`, true);
  }

  /** Runs the health checks whose results `list` reports. */
  probe(requestedBy: 'device' | 'owner' = 'device'): Promise<void> {
    return this.#health.checkAll(requestedBy);
  }

  async discover(): Promise<DiscoveredServer[]> {
    await this.#discovery.refresh();
    return this.#discovery.list();
  }

  async add(input: AddShareInput, lifetime: 'saved' | 'for this run' = 'saved'): Promise<ShareView> {
    const { share, isNew } = await this.#editor.add(input, lifetime === 'for this run');
    if (!isNew) return this.#view(share);
    await this.apply();
    await this.#health.check(share);
    this.options.report({ kind: 'change', text: `Shared ${share.name}` });
    return this.#view(share);
  }

  async set(name: string, input: UpdateShareInput): Promise<ShareView> {
    const before = this.#registry.requireByName(name);
    const share = this.#editor.update(before, input);
    await this.apply();
    await this.#health.check(share);
    const allowed = share.with.filter((port) => !before.with.includes(port));
    const text =
      allowed.length > 0 ? `Let ${share.name} reach port ${allowed.join(', ')}` : `Changed ${share.name}`;
    this.options.report({ kind: 'change', text });
    return this.#view(share);
  }

  async remove(name: string): Promise<ShareView | { name: string }> {
    const found = this.#editor.findForRemoval(name);
    const removed = 'id' in found ? this.#view(found) : found;
    this.options.settings.removeShare(removed);
    await this.apply();
    this.options.report({ kind: 'change', text: `Stopped sharing ${removed.name}` });
    return removed;
  }

  #subscribe(context: ShareContext): void {
    const { notify, onChange, now } = this.options;
    const state = this.#registry.stateOf(context.record);
    context.on('notice', notify);
    // A page can fail at any rate, so this does not call `onChange`. Failures appear at the next refresh.
    context.on('failure', (failure) => state.failures.add(failure, now()));
    context.on('healthChange', () => void this.#health.check(context.record).then(onChange));
    context.on('portRequest', (port) => {
      if (this.#registry.ownPorts.includes(port) || !state.portRequests.add(port)) return;
      this.#listeners?.updateRecords();
      onChange();
    });
  }

  #view(share: Share, host: string = this.options.networkState.address): ShareView {
    return this.#registry.view(share, host, this.#discovery.notesFor(share));
  }
}

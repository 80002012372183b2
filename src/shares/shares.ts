import {
  createWarning,
  type Notify,
  PorchlightError,
  type Problem,
  type ReportActivity,
  type Warning,
} from '../common/index.js';
import { Folders, type StartDiskWorker, type StartImageWorker } from '../folders/index.js';
import type { Inspector } from '../inspector/index.js';
import type { ListeningPort, NetworkState } from '../network/index.js';
import {
  type Home,
  parseStoredTarget,
  type SettingsStore,
  type Share,
  type ShareContext,
} from '../store/index.js';
import { type DiscoveredServer, Discovery } from './discovery.js';
import { Following } from './follow/following.js';
import { HealthChecks } from './health-checks.js';
import { findShareFor } from './lookup.js';
import { findPage, type OpenPageInput } from './open/find-page.js';
import { OpenedPages } from './open/opened-pages.js';
import { PortAllocator } from './port-allocator.js';
import type { PortRequestView } from './port-requests.js';
import { type AddShareInput, type RebindGuests, ShareEditor, type UpdateShareInput } from './share-editor.js';
import { type ShareHost, ShareListeners } from './share-listeners.js';
import { ShareRegistry } from './share-registry.js';
import { type ShareView, toShareView } from './share-view.js';

interface SharesOptions {
  home: Home;
  settings: SettingsStore;
  networkState: Pick<NetworkState, 'address' | 'portCheckHost'>;
  /** The paths of Porchlight's secrets, which no shared folder may serve. */
  privatePaths: string[];
  startDiskWorker: StartDiskWorker;
  startImageWorker: StartImageWorker;
  /** Whether a device or token may still add files to a share. */
  mayUpload: (visitorId: string, shareId: string) => boolean;
  inspector: Pick<Inspector, 'attach'>;
  report: ReportActivity;
  notify: Notify;
  /** Called when a share's state changes outside a command. */
  onChange: () => void;
  now: () => number;
  /** Replaces the system's socket table. */
  readListeningPorts?: () => Promise<ListeningPort[]>;
}

/** The entry point for everything about shares. It connects the classes of this folder, which do the work. */
export class Shares {
  readonly openedPages: OpenedPages;
  readonly #registry: ShareRegistry;
  readonly #discovery: Discovery;
  readonly #following: Following;
  readonly #folders: Folders;
  readonly #ports: PortAllocator;
  readonly #editor: ShareEditor;
  readonly #health: HealthChecks;
  /** Set while the server is on. */
  #listeners: ShareListeners | undefined;

  constructor(private readonly options: SharesOptions) {
    const { settings, networkState } = options;
    const registry = (this.#registry = new ShareRegistry(settings));
    const discovery = (this.#discovery = new Discovery(registry, options.readListeningPorts));
    const folders = (this.#folders = new Folders(options));
    const ports = (this.#ports = new PortAllocator(registry, settings, networkState));
    this.#editor = new ShareEditor({ settings, registry, ports, discovery, folders });
    this.openedPages = new OpenedPages(registry, options.now);
    this.#following = new Following({ ...options, registry, discovery });
    this.#health = new HealthChecks(registry, folders, discovery, this.#following);
  }

  /** The ports of the shares, their apps and their companions. */
  get portsInUse(): number[] {
    return this.#registry.portsInUse;
  }

  /** Set while the stored file about shared folders cannot be read. */
  get problem(): Problem | undefined {
    return this.#folders.problem;
  }

  /** Opens the shares' ports on a server that has started. */
  async open(host: ShareHost): Promise<void> {
    this.#registry.frontDoorPort = host.port;
    this.#listeners = new ShareListeners({
      host,
      registry: this.#registry,
      folders: this.#folders,
      following: this.#following,
      openedPages: this.openedPages,
      inspector: this.options.inspector,
      subscribe: (context) => this.#subscribe(context),
    });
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
    this.openedPages.prune();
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
      this.#registry.stateOf({ id }).portRequests.pending.map((port) => ({
        shareId: id,
        port,
        name,
        sharedAs: this.#registry.otherShareOn(port, { id })?.name,
      })),
    );
  }

  dismissPortRequest(name: string, port: number): void {
    this.#registry.stateOf(this.#registry.requireByName(name)).portRequests.dismiss(port);
    this.#listeners?.updateRecords();
  }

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
    this.#discovery.requireReadable();
    return this.#discovery.list();
  }

  async add(input: AddShareInput, lifetime: 'saved' | 'for this run' = 'saved'): Promise<ShareView> {
    const isTemporary = lifetime === 'for this run';
    const before = this.#registry.all;
    const share = await this.#editor.add(input, isTemporary);
    // Commands make their own entries, but the targets of `serve` are added by none.
    if (isTemporary && !before.includes(share))
      this.options.report({ kind: 'change', text: `Shared ${share.name} for this run` });
    return this.#applyAndView(share);
  }

  /** The name of an earlier share that serves the same app or folder as one that was just added. */
  alreadySharedAs({ id, target }: ShareView): string | undefined {
    const first = findShareFor(parseStoredTarget(target), this.#registry, this.#discovery);
    return first?.id === id ? undefined : first?.name;
  }

  async set(name: string, input: UpdateShareInput, rebindGuests: RebindGuests): Promise<ShareView> {
    return this.#applyAndView(
      await this.#editor.update(this.#registry.requireByName(name), input, rebindGuests),
    );
  }

  /** Tells a following share which of its project's servers to use. Without a port, it rejects the candidates. */
  async chooseServer(name: string, port: number | undefined, rebindGuests: RebindGuests): Promise<ShareView> {
    const share = this.#registry.requireByName(name);
    const follower = this.#registry.followerOf(share);
    if (!follower)
      throw new PorchlightError(
        'usage',
        `"${share.name}" does not follow a project, so there is nothing to choose.`,
      );
    if (port === undefined) {
      follower.dismissCandidates();
      return this.#view(share);
    }
    const chosen = await this.#editor.chooseServer(share, port, rebindGuests);
    // The owner's choice overrides what the old follower had learned, even if the settings are the same as before.
    this.#registry.stateOf(chosen).following = undefined;
    return this.#applyAndView(chosen);
  }

  /** The page that `porchlight open` means. Its app is shared first if it is not yet. */
  async findPage(input: OpenPageInput): Promise<{ share: ShareView; path: string }> {
    const found = await findPage(input, this.#registry, this.#discovery, this.options.networkState.address);
    const share = 'add' in found ? await this.add(found.add) : await this.#applyAndView(found.share);
    if (share.problem)
      throw new PorchlightError(share.problem.code, `"${share.name}" is not open. ${share.problem.message}`);
    const { pathname, search, hash } = new URL(share.url);
    return { share, path: found.path || pathname + search + hash };
  }

  async remove(name: string): Promise<ShareView | { name: string }> {
    const found = this.#editor.findForRemoval(name);
    const removed = 'id' in found ? this.#view(found) : found;
    this.options.settings.removeShare(removed);
    await this.apply();
    return removed;
  }

  async #applyAndView(share: Share): Promise<ShareView> {
    await this.apply();
    await this.#health.check(share);
    return this.#view(share);
  }

  #subscribe(context: ShareContext): void {
    const { notify, onChange } = this.options;
    const state = this.#registry.stateOf(context.record);
    context.on('notice', notify);
    context.on('healthChange', () => void this.#health.check(context.record).then(onChange));
    context.on('portRequest', (port) => {
      if (this.#registry.ownPorts.includes(port) || !state.portRequests.add(port)) return;
      this.#listeners?.updateRecords();
      onChange();
    });
  }

  #view(share: Share, host: string = this.options.networkState.address): ShareView {
    const notes = [...this.#following.notesFor(share), ...this.#discovery.notesFor(share)];
    return toShareView(this.#registry, share, host, notes);
  }
}

import {
  httpsOrigin,
  ignore,
  LIMITS,
  type Notify,
  PorchlightError,
  type ReportActivity,
  createWarning,
  type Warning,
} from '../common/index.js';
import { assertPortFree } from '../http/index.js';
import type { NetworkState } from '../network/index.js';
import {
  assertNotOwnPort,
  uniqueShareName,
  portsUsedBy,
  type Home,
  newShareId,
  parseTarget,
  sameName,
  type SettingsStore,
  type Share,
  type ShareContext,
  type ShareRecord,
  parseStoredTarget,
  type ShareTarget,
} from '../store/index.js';
import { resolveSocketTarget } from '../proxy/index.js';
import { type DiscoveredServer, Discovery } from './discovery.js';
import { Failures } from './failures.js';
import { Folders, type StartDiskWorker } from '../folders/index.js';
import { findFreePort } from './free-port.js';
import { type ShareHost, ShareListeners } from './share-listeners.js';
import { Probes } from './probes.js';
import { PortRequests } from './port-requests.js';
import { checkName, checkSwitches } from './validation.js';
import type { PortRequestView, UpdateShareInput, AddShareInput, ShareView } from './views.js';

interface SharesOptions {
  home: Home;
  settings: SettingsStore;
  networkState: Pick<NetworkState, 'address' | 'portCheckHost'>;
  /** Where the secrets are, which no shared folder may serve. */
  privatePaths: string[];
  startDiskHelper: StartDiskWorker;
  report: ReportActivity;
  notify: Notify;
  /** What `list` or the questions give has changed, with nobody asking. */
  onChange: () => void;
  now: () => number;
}

/** The table of shares: adding, changing, removing and listing them. */
export class Shares {
  readonly failures: Failures;
  readonly #portRequests = new PortRequests();
  readonly #discovery = new Discovery();
  readonly #folders: Folders;
  readonly #probes: Probes;
  #open: ShareListeners | undefined;
  /** The shares that the file had when it was first read in this run. */
  #atFirst: Share[] | undefined;

  constructor(private readonly options: SharesOptions) {
    this.failures = new Failures(options.now);
    this.#folders = new Folders(options.home, options.privatePaths, options.startDiskHelper);
    this.#probes = new Probes(this.#folders, this.#discovery);
  }

  get #all(): Share[] {
    return this.options.settings.current.shares;
  }

  /** The front door's and the shares'. */
  get ownPorts(): number[] {
    const { saved, current } = this.options.settings;
    return [saved.port, this.#open?.host.port ?? current.port, ...current.shares.map(({ port }) => port)];
  }

  get portsInUse(): number[] {
    return portsUsedBy(this.#all);
  }

  /** For a server that has started. */
  async open(doorway: ShareHost): Promise<void> {
    this.#open = new ShareListeners(doorway, this.#folders, (context) => this.#subscribe(context));
    await this.apply();
  }

  async close(): Promise<void> {
    const open = this.#open;
    this.#open = undefined;
    await open?.reconcile([]);
    await this.#folders.waitForCleanup();
  }

  /** Makes the open ports match the settings. */
  async apply(): Promise<void> {
    if (this.#open) await this.#placeAndRemember();
    const all = this.#all;
    for (const kept of [this.#portRequests, this.failures, this.#probes]) kept.keepFor(all);
    if (this.#open ?? all.length > 0) this.#folders.retainOnly(all);
    await this.#open?.reconcile(this.#records());
  }

  list(host?: string): ShareView[] {
    return this.#all.map((share) => this.#view(share, host));
  }

  /** By its name, in any letter case. */
  find(name: string): ShareView {
    return this.#view(this.#named(name));
  }

  portRequests(): PortRequestView[] {
    return this.#portRequests.list().flatMap((question) => {
      const share = this.#all.find(({ id }) => id === question.shareId);
      return share ? [{ ...question, name: share.name }] : [];
    });
  }

  dismissPortRequest(name: string, port: number): void {
    this.#portRequests.dismiss({ shareId: this.#named(name).id, port });
    this.#open?.update(this.#records());
  }

  *warnings(): Generator<Warning> {
    for (const { name, problem } of this.list())
      if (problem) yield createWarning('share_closed', `"${name}" is not open. ${problem.message}`, true);
  }

  /** Looks at the targets, for the next `list`. For the owner, it also looks at what has their ports. */
  probe(askedBy: 'device' | 'owner' = 'device'): Promise<void> {
    return this.#probes.refresh(this.#all, askedBy === 'owner');
  }

  async discover(): Promise<DiscoveredServer[]> {
    await this.#discovery.refresh();
    return this.#discovery.list(this.#all, this.ownPorts);
  }

  async add(request: AddShareInput, keep: 'saved' | 'for this run' = 'saved'): Promise<ShareView> {
    const { settings, report } = this.options;
    const typed = parseTarget(request.target, request.from);
    // Only the helper may be the first to touch a path, whose disk may hang.
    const isFolder = typed.kind === 'folder' && !(await this.#folders.isSpecialFile(typed));
    const target = isFolder ? typed : await resolveSocketTarget(typed);
    const same = this.#all.find((share) => share.target === target.text);
    if (same && keep === 'for this run') return this.#view(same);
    const share = await this.#plan(request, target);
    settings.addShare(share, keep);
    await this.apply();
    await this.#probes.refresh([share], false);
    report({ kind: 'change', text: `Shared ${share.name}` });
    return this.#view(share);
  }

  async set(
    name: string,
    { newName, with: added = [], without = [], ...switches }: UpdateShareInput,
  ): Promise<ShareView> {
    const before = this.#named(name);
    const { preserveHost = before.preserveHost, raw = before.raw } = switches;
    const { uploads = before.uploads, spa = before.spa } = switches;
    const ports = [...new Set([...before.with, ...added])].filter((port) => !without.includes(port));
    const share = { ...before, name: newName ?? before.name, with: ports, preserveHost, raw, uploads, spa };
    checkName(
      share.name,
      this.#all.filter(({ id }) => id !== share.id),
    );
    // A companion that has since become one of our ports is refused at each request, and must not block this change.
    checkSwitches(
      share,
      parseStoredTarget(share.target),
      this.ownPorts.filter((port) => added.includes(port)),
    );
    this.options.settings.changeShare(share);
    await this.apply();
    await this.#probes.refresh([share], false);
    const allowed = ports.filter((port) => !before.with.includes(port));
    const text =
      allowed.length > 0 ? `Let ${share.name} reach port ${allowed.join(', ')}` : `Changed ${share.name}`;
    this.options.report({ kind: 'change', text });
    return this.#view(share);
  }

  /** With no server running on the last good settings, only the name may be known of a share in a damaged file. */
  async remove(name: string): Promise<ShareView | { name: string }> {
    const { settings } = this.options;
    const isKnown = this.#all.some((other) => sameName(other.name, name));
    const salvaged = isKnown
      ? undefined
      : settings.namesInDamagedFile().find((other) => sameName(other, name));
    if (!isKnown && salvaged === undefined) settings.requireReadable();
    const share = salvaged === undefined ? this.find(name) : { name: salvaged };
    settings.removeShare(share);
    await this.apply();
    this.options.report({ kind: 'change', text: `Stopped sharing ${share.name}` });
    return share;
  }

  #records(): ShareRecord[] {
    const { ownPorts } = this;
    return this.#all.map((share) => ({
      ...share,
      ownPorts,
      pendingPorts: this.#portRequests.pendingFor(share.id),
    }));
  }

  #subscribe(context: ShareContext): void {
    const { notify, onChange } = this.options;
    const shareId = context.record.id;
    context.on('notice', notify);
    // Without `onChange`: a page can fail at any rate. Failures show at the next refresh.
    context.on('failure', (failure) => this.failures.add(shareId, failure));
    context.on('healthChange', () => void this.#probes.refresh([context.record], false).then(onChange));
    context.on('portRequest', (port) => {
      if (this.ownPorts.includes(port) || !this.#portRequests.add({ shareId, port })) return;
      this.#open?.update(this.#records());
      onChange();
    });
  }

  /** Finds ports for the shares that have none, and keeps the history up with edits made by hand. */
  async #placeAndRemember(): Promise<void> {
    const { settings, networkState } = this.options;
    const { sharesWithoutPort: unplaced, history } = settings;
    for (const share of unplaced) {
      const taken = [...this.ownPorts, ...this.portsInUse].filter((port) => port !== share.port);
      settings.assignPort(
        share,
        await findFreePort(networkState.portCheckHost, history.candidatePorts(share, taken)),
      );
    }
    // Merely opening a home of an earlier format writes nothing to it.
    const first = (this.#atFirst ??= settings.saved.shares);
    const isAsFound =
      first.length === this.#all.length && first.every(({ id }, at) => id === this.#all[at]?.id);
    if (isAsFound && unplaced.length === 0 && !history.exists) return;
    history.record([], [...first, ...this.#all]);
    settings.pruneRemoved();
  }

  #named(name: string): Share {
    const share = this.#all.find((other) => sameName(other.name, name));
    if (share) return share;
    throw new PorchlightError('no_such_share', `No share is called "${name}". See "porchlight share list".`);
  }

  async #plan(request: AddShareInput, target: ShareTarget): Promise<Share> {
    const { name, port, preserveHost = false, raw = false, uploads = false, spa = false } = request;
    const { networkState } = this.options;
    const others = this.#all;
    if (others.length >= LIMITS.shares)
      throw new PorchlightError(
        'too_many_shares',
        `There can be ${LIMITS.shares} shares at most. Remove one first.`,
      );
    if (name) checkName(name, others);
    const ourPorts = [...this.ownPorts, ...(port ? [port] : [])];
    assertNotOwnPort(target, ourPorts);
    if (target.kind === 'app') await this.#discovery.refresh().catch(ignore);
    const share = {
      id: newShareId(),
      name: name ?? uniqueShareName(target, request.suggestedName, others),
      target: target.text,
      port: 0,
      ...{ preserveHost, with: [...new Set(request.with)], raw, uploads, spa },
      project: this.#discovery.projectOf(target),
    };
    checkSwitches(share, target, ourPorts);
    if (target.kind === 'folder') await this.#folders.check(target, share);
    const taken = [...this.ownPorts, ...portsUsedBy([...others, share])];
    if (!port)
      return {
        ...share,
        port: await findFreePort(
          networkState.portCheckHost,
          this.options.settings.history.candidatePorts(share, taken),
        ),
      };
    if (taken.includes(port))
      throw new PorchlightError(
        'port_in_use',
        `Port ${port} is used by Porchlight or a shared app. Choose another.`,
      );
    if (this.#open) await assertPortFree(networkState.portCheckHost, port);
    return { ...share, port };
  }

  #view(share: Share, host: string = this.options.networkState.address): ShareView {
    const target = parseStoredTarget(share.target);
    const url = httpsOrigin(host, share.port) + (target.kind === 'app' ? target.landing : '');
    const problem = this.#open?.problemOf(share);
    return {
      ...share,
      kind: target.kind,
      url,
      ...this.#probes.of(share),
      ...(problem && { up: false, problem }),
    };
  }
}

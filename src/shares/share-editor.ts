// Validates and saves changes to the list of shares. It opens and closes no ports.
import { ignore, LIMITS, PorchlightError } from '../common/index.js';
import type { Folders } from '../folders/index.js';
import { resolveSocketTarget } from '../proxy/index.js';
import {
  assertNotOwnPort,
  newShareId,
  parseStoredTarget,
  parseTarget,
  sameName,
  type SettingsStore,
  type Share,
  type ShareTarget,
  uniqueShareName,
} from '../store/index.js';
import type { Discovery } from './discovery.js';
import type { PortAllocator } from './port-allocator.js';
import type { ShareRegistry } from './share-registry.js';

type ShareFlags = Partial<Pick<Share, 'preserveHost' | 'raw' | 'uploads' | 'spa'>>;

export interface AddShareInput extends ShareFlags {
  target: string;
  /** The base directory of a relative path. */
  from?: string;
  name?: string;
  /** Used if there is no `name`. A number is appended if it is taken. */
  suggestedName?: string;
  port?: number;
  with?: number[];
}

export interface UpdateShareInput extends ShareFlags {
  newName?: string;
  with?: number[];
  without?: number[];
}

interface ShareEditorOptions {
  settings: SettingsStore;
  registry: ShareRegistry;
  ports: PortAllocator;
  discovery: Discovery;
  folders: Folders;
}

/** For each kind of share, the flags of the settings in use that apply only to that kind. */
const FLAGS_ONLY_FOR: Record<ShareTarget['kind'], (share: Share) => (string | false)[]> = {
  app: (share) => [share.with.length > 0 && '--with', share.raw && '--raw'],
  folder: (share) => [share.uploads && '--uploads', share.spa && '--spa'],
};

function checkName(name: string, others: Share[]): void {
  if (!others.some((share) => sameName(share.name, name))) return;
  throw new PorchlightError('name_taken', `A share is already called "${name}". Choose another name.`);
}

function checkOptions(share: Share, { kind }: ShareTarget, ownPorts: number[]): void {
  const otherKind = kind === 'app' ? 'folder' : 'app';
  const flag = FLAGS_ONLY_FOR[otherKind](share).find(Boolean);
  if (flag) {
    const message = `${flag} is for a shared ${otherKind}, and this is a shared ${kind}. Leave it out.`;
    throw new PorchlightError('usage', message);
  }
  if (share.with.length > LIMITS.companions) {
    const message = `A share can have ${LIMITS.companions} companion ports at most. Remove one with --without.`;
    throw new PorchlightError('too_many_companions', message);
  }
  const ownPort = share.with.find((port) => ownPorts.includes(port));
  if (ownPort === undefined) return;
  const message = `Port ${ownPort} is one of Porchlight's own, so no page may reach it. Name another.`;
  throw new PorchlightError('own_port', message);
}

export class ShareEditor {
  constructor(private readonly options: ShareEditorOptions) {}

  /** A temporary share is not saved, and is not added if its target is already shared. */
  async add(input: AddShareInput, isTemporary: boolean): Promise<{ share: Share; isNew: boolean }> {
    const { settings, registry } = this.options;
    const target = await this.#resolveTarget(input.target, input.from);
    const existing = registry.all.find((share) => share.target === target.text);
    if (existing && isTemporary) return { share: existing, isNew: false };
    const share = await this.#create(input, target);
    settings.addShare(share, isTemporary ? 'for this run' : 'saved');
    return { share, isNew: true };
  }

  update(before: Share, input: UpdateShareInput): Share {
    const { settings, registry } = this.options;
    const { newName: name = before.name, with: added = [], without = [] } = input;
    const { preserveHost = before.preserveHost, raw = before.raw } = input;
    const { uploads = before.uploads, spa = before.spa } = input;
    const companions = [...new Set([...before.with, ...added])].filter((port) => !without.includes(port));
    const share = { ...before, name, with: companions, preserveHost, raw, uploads, spa };
    const others = registry.all.filter(({ id }) => id !== share.id);
    checkName(name, others);
    // Only new companions are checked. One that has since become Porchlight's port is refused at each request.
    const addedOwnPorts = registry.ownPorts.filter((port) => added.includes(port));
    checkOptions(share, parseStoredTarget(share.target), addedOwnPorts);
    settings.changeShare(share);
    return share;
  }

  /** If the settings file has been damaged since the start, only the share's name may be known. */
  findForRemoval(name: string): Share | { name: string } {
    const { settings, registry } = this.options;
    const share = registry.findByName(name);
    if (share) return share;
    const recovered = settings.namesInDamagedFile().find((other) => sameName(other, name));
    if (recovered !== undefined) return { name: recovered };
    settings.requireReadable();
    return registry.requireByName(name);
  }

  async #resolveTarget(text: string, from: string | undefined): Promise<ShareTarget> {
    const target = parseTarget(text, from);
    // The disk worker must be the first to touch a path, because its disk may hang.
    const isFolder = target.kind === 'folder' && !(await this.options.folders.isSpecialFile(target));
    return isFolder ? target : resolveSocketTarget(target);
  }

  async #create(input: AddShareInput, target: ShareTarget): Promise<Share> {
    const { registry, ports, discovery, folders } = this.options;
    const { name, port, preserveHost = false, raw = false, uploads = false, spa = false } = input;
    const others = registry.all;
    if (others.length >= LIMITS.shares) {
      const message = `There can be ${LIMITS.shares} shares at most. Remove one first.`;
      throw new PorchlightError('too_many_shares', message);
    }
    if (name) checkName(name, others);
    const ownPorts = [...registry.ownPorts, ...(port ? [port] : [])];
    assertNotOwnPort(target, ownPorts);
    if (target.kind === 'app') await discovery.refresh().catch(ignore);
    const share = {
      id: newShareId(),
      name: name ?? uniqueShareName(target, input.suggestedName, others),
      target: target.text,
      port: 0,
      preserveHost,
      with: [...new Set(input.with)],
      raw,
      uploads,
      spa,
      follow: false,
      host: null,
      console: true,
      project: discovery.projectOf(target),
    };
    checkOptions(share, target, ownPorts);
    if (target.kind === 'folder') await folders.check(target, share);
    return { ...share, port: await ports.allocate(share, port) };
  }
}

import { setTimeout as sleep } from 'node:timers/promises';
import { errorCode, ignore, PorchlightError, toProblem } from '../common/index.js';
import type { ShareSite } from '../http/index.js';
import { type FolderTarget, type Home, type Share, type ShareHealth, storedTarget } from '../store/index.js';
import { askForAccess } from './consent.js';
import { NOT_ANSWERING, notAnswering } from './worker/disk.js';
import { Disks } from './worker/disks.js';
import type { StartDiskHelper } from './worker/helper-process.js';
import { secretsAt } from './worker/secrets.js';
import { whyEmpty } from './emptiness.js';
import type { Fence } from './fence.js';
import type { FolderSiteOptions } from './folder-site.js';
import type { Ground } from './ground.js';
import { PRIVATE, Targets } from './targets.js';
import { Ledger } from './upload/ledger.js';
import { Leftovers } from './upload/leftovers.js';
import { Room } from './upload/room.js';

/** A list of shares waits no longer than this for one disk. */
const PROBE_MS = 1000;
/** For uploads that were cut to remove their temporary files. */
const REST_MS = 250;

/** The helper does not keep this process alive, and a command has nothing else that would. */
function awake<T>(work: Promise<T>): Promise<T> {
  const timer = setInterval(ignore, 60_000);
  return work.finally(() => clearInterval(timer));
}

/** What the shared folders have in common, and all that the table of shares asks of them. */
export class Folders {
  readonly #ground: Ground;
  readonly #disks: Disks;
  /** Looks that are under way, so that a disk that hangs is not asked again and again. */
  readonly #looks = new Map<string, Promise<ShareHealth>>();

  constructor(home: Home, privatePaths: string[], startHelper: StartDiskHelper) {
    const disks = (this.#disks = new Disks(startHelper));
    this.#ground = {
      targets: new Targets(home, privatePaths, disks),
      ledger: new Ledger(home),
      leftovers: new Leftovers(home, disks),
      room: new Room(),
      emptyFolders: new Map(),
    };
  }

  /** Whether something is there that is neither a folder nor a file, such as a socket. */
  async isSpecial({ text: path }: FolderTarget): Promise<boolean> {
    const found = await awake(this.#disks.of(path).survey(path, secretsAt([]))).catch(ignore);
    return found?.kind === 'other';
  }

  /** Throws if the folder or file cannot be shared. */
  async check({ text: path }: FolderTarget, { uploads, spa }: Share): Promise<void> {
    const { disk, root } = await awake(this.#ground.targets.adopt(path)).catch((error: unknown) => {
      if (errorCode(error) === NOT_ANSWERING)
        throw new PorchlightError(
          NOT_ANSWERING,
          `The disk of ${path} is not answering. Check it, then try again.`,
        );
      const message =
        errorCode(error) === PRIVATE
          ? `${path} holds Porchlight's own secrets. Share another folder.`
          : `${path} is not a folder or a file. Give one of those, a port like 3000, or an address on localhost.`;
      throw new PorchlightError('invalid_target', message);
    });
    if (root.kind === 'folder') return awake(askForAccess(disk, root.path));
    if (!uploads && !spa) return;
    const flag = uploads ? '--uploads' : '--spa';
    throw new PorchlightError('usage', `${flag} is for a shared folder, and this is one file. Leave it out.`);
  }

  /** Never fails, and never waits long. */
  probe({ text: path }: FolderTarget): Promise<ShareHealth> {
    const look = this.#looks.get(path) ?? this.#look(path);
    this.#looks.set(path, look);
    return awake(look);
  }

  /** The table of MIME types is large, so it is loaded only once a folder is served. */
  async open(options: FolderSiteOptions): Promise<ShareSite> {
    const { FolderSite } = await import('./folder-site.js');
    return new FolderSite(options, this.#ground);
  }

  keepFor(shares: Share[]): void {
    const { targets, emptyFolders, leftovers } = this.#ground;
    const paths = shares.map(({ target }) => storedTarget(target).text);
    targets.save(paths);
    leftovers.clearAllBut(paths);
    for (const path of emptyFolders.keys()) if (!paths.includes(path)) emptyFolders.delete(path);
  }

  /** After the sites have closed. */
  async rest(): Promise<void> {
    const { leftovers } = this.#ground;
    for (const end = performance.now() + REST_MS; leftovers.isBusy && performance.now() < end;)
      await sleep(10);
  }

  async #look(path: string): Promise<ShareHealth> {
    const probe = this.#ground.targets
      .fenceOf(path)
      .then(async (fence): Promise<ShareHealth> => ({ up: true, notes: await this.#notesOn(path, fence) }))
      .catch((error: unknown): ShareHealth => ({ up: false, notes: [toProblem(error)] }))
      .finally(() => this.#looks.delete(path));
    await this.#disks.ready(path);
    const late: ShareHealth = { up: false, notes: [toProblem(notAnswering())] };
    return Promise.race([probe, sleep(PROBE_MS, late, { ref: false })]);
  }

  async #notesOn(path: string, fence: Fence): Promise<ShareHealth['notes']> {
    const { ledger, emptyFolders } = this.#ground;
    const notes = [ledger.problem];
    const visited = emptyFolders.get(path);
    for (const way of fence.root.kind === 'folder' ? [[], ...(visited ? [visited] : [])] : []) {
      const folder = await fence.find(way);
      if (folder?.kind === 'folder') notes.push(await whyEmpty(fence, folder, way));
    }
    return notes.filter((note) => note !== undefined);
  }
}

import { setTimeout as sleep } from 'node:timers/promises';
import { errorCode, ignore, PorchlightError, type Problem, toProblem } from '../common/index.js';
import type { ShareSite } from '../http/index.js';
import {
  type FolderTarget,
  type Home,
  type Share,
  type ShareHealth,
  parseStoredTarget,
} from '../store/index.js';
import { createBudgets } from './budgets.js';
import { requestAccess } from './permissions.js';
import { NOT_ANSWERING, notAnsweringError } from './worker/protocol.js';
import { DiskWorkerPool } from './worker/pool.js';
import type { StartDiskWorker } from './worker/disk-worker.js';
import { collectSecretFiles } from './worker/secrets.js';
import { explainEmptyFolder } from './empty-folder.js';
import type { RootedFs } from './rooted-fs.js';
import type { FolderContext, FolderSiteOptions } from './folder-site.js';
import type { StartImageWorker } from './images/protocol.js';
import { PRIVATE_FOLDER, TargetResolver } from './target-resolver.js';
import { UploadService } from './upload/index.js';

/** How long a health check waits for one disk. */
const PROBE_TIMEOUT_MS = 1000;
/** How long shutdown waits for aborted uploads to remove their temporary files. */
const CLEANUP_TIMEOUT_MS = 250;

interface FoldersOptions {
  home: Home;
  /** The paths of Porchlight's secrets, which no shared folder may serve. */
  privatePaths: string[];
  startDiskWorker: StartDiskWorker;
  startImageWorker: StartImageWorker;
  /** Whether this device may still add files to this share. */
  mayUpload: (visitorId: string, shareId: string) => boolean;
  now: () => number;
}

/** Keeps the event loop alive during `work`. The disk worker does not, so a CLI command would exit early. */
function keepAlive<T>(work: Promise<T>): Promise<T> {
  const timer = setInterval(ignore, 60_000);
  return work.finally(() => clearInterval(timer));
}

/** Validates and health-checks folder targets, creates their sites, and owns the state that the sites share. */
export class Folders {
  readonly #context: Omit<FolderContext, 'images'>;
  /** Created with the first site. */
  #images: FolderContext['images'] | undefined;
  readonly #workers: DiskWorkerPool;
  /** Health checks in progress, by target. Callers share them, so that calls do not pile up on a hung disk. */
  readonly #pendingProbes = new Map<string, Promise<ShareHealth>>();

  constructor(private readonly options: FoldersOptions) {
    const { home, privatePaths, mayUpload, now } = options;
    const workers = (this.#workers = new DiskWorkerPool(options.startDiskWorker));
    const targets = new TargetResolver(home, privatePaths, workers);
    this.#context = {
      budgets: createBudgets(),
      targets,
      uploads: new UploadService({ home, workers, openTarget: (path) => targets.open(path), mayUpload, now }),
      emptyFolders: new Map(),
    };
  }

  /** Set while the record of the targets' kinds cannot be read. */
  get problem(): Problem | undefined {
    return this.#context.targets.problem;
  }

  /** Whether the path exists but is neither a folder nor a regular file, such as a socket. */
  async isSpecialFile({ text: path }: FolderTarget): Promise<boolean> {
    const found = await keepAlive(this.#workers.diskFor(path).statRoot(path, collectSecretFiles([]))).catch(
      ignore,
    );
    return found?.kind === 'other';
  }

  /** Throws if the folder or file cannot be shared. */
  async check({ text: path }: FolderTarget, { uploads, spa }: Share): Promise<void> {
    const { disk, root } = await keepAlive(this.#context.targets.adopt(path)).catch((error: unknown) => {
      if (errorCode(error) === NOT_ANSWERING)
        throw new PorchlightError(
          NOT_ANSWERING,
          `The disk of ${path} is not answering. Check it, then try again.`,
        );
      const message =
        errorCode(error) === PRIVATE_FOLDER
          ? `${path} holds Porchlight's own secrets. Share another folder.`
          : `${path} is not a folder or a file. Give one of those, a port like 3000, or an address on localhost.`;
      throw new PorchlightError('invalid_target', message);
    });
    if (root.kind === 'folder') return keepAlive(requestAccess(disk, root.path));
    if (!uploads && !spa) return;
    const flag = uploads ? '--uploads' : '--spa';
    throw new PorchlightError('usage', `${flag} is for a shared folder, and this is one file. Leave it out.`);
  }

  /** Checks the target's health. Never rejects, and waits at most `PROBE_TIMEOUT_MS` for the disk. */
  probe({ text: path }: FolderTarget): Promise<ShareHealth> {
    const pending = this.#pendingProbes.get(path) ?? this.#runProbe(path);
    this.#pendingProbes.set(path, pending);
    return keepAlive(pending);
  }

  /** The table of MIME types is large, so it is loaded only once a folder is served. */
  async createSite(options: FolderSiteOptions): Promise<ShareSite> {
    const { FolderSite } = await import('./folder-site.js');
    const { ImageService } = await import('./images/index.js');
    this.#images ??= new ImageService(this.options.startImageWorker);
    return new FolderSite(options, { ...this.#context, images: this.#images });
  }

  /** Drops the state of every target that is no longer shared. */
  retainOnly(shares: Share[]): void {
    const { targets, emptyFolders, uploads } = this.#context;
    const paths = shares.map(({ target }) => parseStoredTarget(target).text);
    targets.save(paths);
    uploads.retainOnly(shares);
    for (const path of emptyFolders.keys()) if (!paths.includes(path)) emptyFolders.delete(path);
  }

  /** Call after the sites have closed. */
  async waitForCleanup(): Promise<void> {
    const { uploads } = this.#context;
    uploads.stop();
    this.#images?.releaseMemory();
    for (
      const end = performance.now() + CLEANUP_TIMEOUT_MS;
      uploads.tempFiles.isBusy && performance.now() < end;
    )
      await sleep(10);
  }

  async #runProbe(path: string): Promise<ShareHealth> {
    const probe = this.#context.targets
      .open(path)
      .then(async (rootedFs): Promise<ShareHealth> => ({
        up: true,
        notes: await this.#problemsOf(path, rootedFs),
      }))
      .catch((error: unknown): ShareHealth => ({ up: false, notes: [toProblem(error)] }))
      .finally(() => this.#pendingProbes.delete(path));
    await this.#workers.ready(path);
    const timedOut: ShareHealth = { up: false, notes: [toProblem(notAnsweringError())] };
    return Promise.race([probe, sleep(PROBE_TIMEOUT_MS, timedOut, { ref: false })]);
  }

  async #problemsOf(path: string, rootedFs: RootedFs): Promise<ShareHealth['notes']> {
    const { uploads, emptyFolders } = this.#context;
    const notes = [uploads.registry.problem];
    const visited = emptyFolders.get(path);
    for (const segments of rootedFs.root.kind === 'folder' ? [[], ...(visited ? [visited] : [])] : []) {
      const folder = await rootedFs.find(segments);
      if (folder?.kind === 'folder') notes.push(await explainEmptyFolder(rootedFs, folder, segments));
    }
    return notes.filter((note) => note !== undefined);
  }
}

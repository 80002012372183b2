import type { Refusal } from '../../auth/internal.js';
import { type Exchange, OVER_BUDGET, type PageRenderer } from '../../http/index.js';
import type { ShareContext } from '../../store/index.js';
import { parseRequestPath } from '../paths.js';
import { DISK_FULL, READ_ONLY } from '../refusals.js';
import { queryOf } from '../request.js';
import type { DiskClient, RootedFs } from '../rooted-fs.js';
import { UploadBatch } from './batch.js';
import type { SharedUploadState, UploadContext } from './context.js';
import { sendUploadOnlyPage } from './page.js';
import { handlePut } from './put.js';
import { MAY_NOT_UPLOAD, NO_SUCH_FOLDER, UploadRefusedError, UPLOADS_OFF, UPLOADS_ONLY } from './refusals.js';
import { TUS_PATH, TusEndpoint } from './tus.js';

const SPACE_CHECK_NAME = '.room';

interface UploadRouterOptions {
  state: SharedUploadState;
  share: ShareContext;
  /** The shared folder's path, as configured. */
  target: string;
  pages: PageRenderer;
  openRoot: (client: DiskClient) => Promise<RootedFs>;
  /** False while the folder's disk is away, when temporary files would only seem to be gone. */
  isAvailable: () => boolean;
}

function isTusPath(path: string): boolean {
  return path === TUS_PATH || path.startsWith(`${TUS_PATH}/`);
}

function isRead({ method, webSocket }: Exchange): boolean {
  return (method === 'GET' || method === 'HEAD') && !webSocket;
}

/** Handles the requests that add files to one shared folder, and every request of an upload-only guest. */
export class UploadRouter {
  readonly #context: UploadContext;
  readonly #tus: TusEndpoint;

  constructor(private readonly options: UploadRouterOptions) {
    const { state, share, target, isAvailable } = options;
    const { registry, tempFiles, resumable, quota, requests } = state;
    const batch = new UploadBatch(
      () => ({ name: share.record.name, folder: target }),
      (notice) => {
        if (isAvailable()) tempFiles.cleanUp(target);
        if (notice) share.emit('notice', notice);
      },
    );
    this.#context = {
      ...{ registry, tempFiles, resumable, quota, requests, target, batch },
      shareId: share.record.id,
      openRoot: (exchange) => this.#openFolder(exchange),
      assertAllowed: (exchange) => this.#assertAllowed(exchange),
    };
    this.#tus = new TusEndpoint(this.#context);
    resumable.startSweeping();
  }

  handles(exchange: Exchange): boolean {
    if (exchange.uploadsOnly || exchange.method === 'PUT' || isTusPath(exchange.path)) return true;
    const mayUpload = this.options.share.record.uploads && exchange.mayUpload;
    return mayUpload && isRead(exchange) && exchange.path.endsWith(`/${SPACE_CHECK_NAME}`);
  }

  /** Responds, or returns a refusal. Rejects with the errors of the disk. */
  async handle(exchange: Exchange): Promise<Refusal | undefined> {
    try {
      await this.#route(exchange);
      return undefined;
    } catch (error) {
      if (error instanceof UploadRefusedError) return error.refusal;
      throw error;
    }
  }

  close(): void {
    this.#context.batch.close();
  }

  async #route(exchange: Exchange): Promise<void> {
    const isTus = isTusPath(exchange.path);
    if (isTus) TusEndpoint.addCommonHeaders(exchange);
    this.#assertAllowed(exchange);
    if (!isTus && exchange.method !== 'PUT')
      return exchange.uploadsOnly ? this.#serveUploadOnlyGuest(exchange) : this.#checkSpace(exchange);
    // Held until the work ends, which can be later than the request, so that hanging up frees nothing early.
    const release = this.#context.requests.acquire(exchange);
    if (!release) throw new UploadRefusedError(OVER_BUDGET);
    try {
      await (isTus
        ? this.#tus.handle(exchange)
        : handlePut(this.#context, exchange, await this.#openFolder(exchange)));
    } finally {
      release();
    }
  }

  #assertAllowed(exchange: Exchange): void {
    if (!this.options.share.record.uploads)
      throw new UploadRefusedError(exchange.uploadsOnly ? UPLOADS_OFF : READ_ONLY);
    if (!exchange.mayUpload || !exchange.principal?.isLive()) throw new UploadRefusedError(MAY_NOT_UPLOAD);
  }

  async #openFolder({ isGuest }: Exchange): Promise<RootedFs> {
    // Never closed: a file that has arrived completely is published even if the connection is then lost.
    const rootedFs = await this.options.openRoot({ isGuest, closed: false });
    if (rootedFs.root.kind !== 'folder') throw new UploadRefusedError(READ_ONLY);
    return rootedFs;
  }

  /** Never touches the disk, so neither the response nor its timing depends on what the folder holds. */
  #serveUploadOnlyGuest(exchange: Exchange): void {
    const isPage = isRead(exchange) && ['/', '/?upload'].includes(exchange.url);
    if (!isPage || exchange.headers.accept?.startsWith('application/json'))
      throw new UploadRefusedError(UPLOADS_ONLY);
    sendUploadOnlyPage(exchange, this.options.pages, this.options.share.record.name);
  }

  /** `GET /path/.room?bytes=N`, for a client that cannot ask with `Expect: 100-continue`. */
  async #checkSpace(exchange: Exchange): Promise<void> {
    const rootedFs = await this.#openFolder(exchange);
    const segments = parseRequestPath(exchange.path.slice(0, -SPACE_CHECK_NAME.length));
    const folder = segments && (await rootedFs.find(segments));
    if (folder?.kind !== 'folder') throw new UploadRefusedError(NO_SUCH_FOLDER);
    const bytes = Math.max(0, Number(queryOf(exchange).get('bytes')) || 0);
    if (!(await this.#context.quota.hasSpace(rootedFs.disk, { folder, bytes, isGuest: exchange.isGuest })))
      throw new UploadRefusedError(DISK_FULL);
    exchange.send(200, { 'cache-control': 'no-store' });
  }
}

import { basename } from 'node:path';
import type { Refusal } from '../auth/internal.js';
import { errorCode, ignore } from '../common/index.js';
import { type Exchange, OVER_BUDGET, type PageRenderer, type ShareSite } from '../http/index.js';
import type { FolderTarget, ShareContext, ShareRecord } from '../store/index.js';
import { sendAsset } from './browse/index.js';
import { Reservations } from './budgets.js';
import { requestAccess } from './permissions.js';
import { CLIENT_GONE, type RootedFs } from './rooted-fs.js';
import type { FolderContext } from './context.js';
import { isActiveContent } from './file-types.js';
import { parseRequestPath } from './paths.js';
import { handleRead } from './router.js';
import {
  MAY_NOT_UPLOAD,
  DISK_FULL,
  NO_SUCH_FOLDER,
  APPEND_ONLY,
  READ_ONLY,
  refusalForError,
} from './refusals.js';
import { UploadBatch } from './upload/batch.js';
import { UploadHandler } from './upload/handler.js';
import { queryOf } from './request.js';

/** How long a refused request's body is still read, so that the client gets to read the response. */
const LINGER_MS = 5000;

export interface FolderSiteOptions {
  context: ShareContext;
  target: FolderTarget;
  pages: PageRenderer;
}

/** Serves one shared folder or file. */
export class FolderSite implements ShareSite {
  readonly shareId: string;
  /** The result of the last attempt to open the target: `available`, or an error code. */
  #targetState: string | undefined;
  readonly #batch: UploadBatch;
  readonly #uploads: UploadHandler;

  constructor(
    private readonly options: FolderSiteOptions,
    private readonly context: FolderContext,
  ) {
    const target = options.target.text;
    this.shareId = options.context.record.id;
    this.#batch = new UploadBatch(
      () => ({ name: this.#share.name, folder: target }),
      (notice) => {
        if (this.#targetState === 'available') context.tempFiles.cleanUp(target);
        if (notice) options.context.emit('notice', notice);
      },
    );
    const isAllowed = (exchange: Exchange): boolean => this.#mayUpload(exchange);
    this.#uploads = new UploadHandler({ target, context, batch: this.#batch, isAllowed });
    // macOS grants access per program, and the share may have been added by another one (the CLI or the tray).
    this.#openRoot()
      .then(({ disk, root }) => requestAccess(disk, root.path))
      .catch(ignore);
  }

  get #share(): ShareRecord {
    return this.options.context.record;
  }

  close(): void {
    this.#batch.close();
  }

  async serve(exchange: Exchange): Promise<void> {
    const { method, body } = exchange;
    const refusal = await this.#route(exchange).catch((error: unknown) =>
      errorCode(error) === CLIENT_GONE ? undefined : refusalForError(error, method),
    );
    if (!refusal || exchange.closed) return;
    const needsOwner = refusal.status >= 500 || ['unreadable', 'unwritable'].includes(refusal.code);
    if (exchange.headersSent || (needsOwner && refusal !== OVER_BUDGET))
      this.#reportFailure(exchange, refusal.message);
    if (exchange.headersSent) return exchange.abort();
    this.options.pages.refuse(exchange, refusal);
    if (!body || body.readableEnded) return;
    body.resume();
    setTimeout(() => body.readableEnded || body.destroy(), LINGER_MS).unref();
  }

  #mayUpload(exchange: Exchange): boolean {
    return this.#share.uploads && exchange.mayUpload;
  }

  async #route(exchange: Exchange): Promise<Refusal | undefined> {
    const { pages } = this.options;
    const mayUpload = this.#mayUpload(exchange);
    if (exchange.method === 'PUT' && this.#share.uploads) {
      if (!mayUpload) return MAY_NOT_UPLOAD;
      const rootedFs = await this.#openRoot(exchange);
      return rootedFs.root.kind === 'folder' ? this.#uploads.receive(exchange, rootedFs) : READ_ONLY;
    }
    if ((exchange.method !== 'GET' && exchange.method !== 'HEAD') || exchange.webSocket)
      return mayUpload ? APPEND_ONLY : READ_ONLY;
    if (sendAsset(exchange, pages)) return undefined;
    if (mayUpload && exchange.path.endsWith('/.room'))
      return this.#checkFreeSpace(exchange, await this.#openRoot(exchange));
    return this.#read(exchange, mayUpload);
  }

  async #read(exchange: Exchange, mayUpload: boolean): Promise<Refusal | undefined> {
    const reservations = new Reservations(this.context.budgets, exchange);
    if (!reservations.take('request')) return OVER_BUDGET;
    try {
      return await handleRead({
        exchange,
        pages: this.options.pages,
        share: this.#share,
        rootedFs: await this.#openRoot(exchange),
        reservations,
        mayUpload,
        isUpload: (found) => isActiveContent(basename(found.path)) && this.context.uploadRegistry.has(found),
        reportFailure: (reason) => this.#reportFailure(exchange, reason),
        reportEmptyFolder: (names) => this.#reportEmptyFolder(names),
      });
    } finally {
      reservations.releaseWhenClosed();
    }
  }

  #reportFailure({ method, path }: Exchange, reason: string): void {
    this.options.context.emit('failure', { method, path, reason });
  }

  #reportEmptyFolder(names: string[]): void {
    const { target, context } = this.options;
    const { emptyFolders } = this.context;
    if (names.length === 0 || emptyFolders.get(target.text)?.join('/') === names.join('/')) return;
    emptyFolders.set(target.text, names);
    context.emit('healthChange');
  }

  async #checkFreeSpace(exchange: Exchange, rootedFs: RootedFs): Promise<Refusal | undefined> {
    const segments = parseRequestPath(exchange.path.replace(/\.room$/, ''));
    const folder = segments && (await rootedFs.find(segments));
    if (folder?.kind !== 'folder') return NO_SUCH_FOLDER;
    const bytes = Math.max(0, Number(queryOf(exchange).get('bytes')) || 0);
    if (!(await this.#uploads.hasSpaceFor(rootedFs, folder, bytes))) return DISK_FULL;
    exchange.send(200, { 'cache-control': 'no-store' });
    return undefined;
  }

  /** Opens the target, and reports a health change when it has disappeared or come back. */
  async #openRoot(exchange?: Exchange): Promise<RootedFs> {
    const { target, context } = this.options;
    const setState = (state: string | undefined): void => {
      if (state === this.#targetState) return;
      if (state === 'available') this.context.tempFiles.cleanUp(target.text);
      if (this.#targetState !== undefined) context.emit('healthChange');
      this.#targetState = state;
    };
    try {
      const rootedFs = await this.context.targets.open(target.text, exchange);
      setState('available');
      return rootedFs;
    } catch (error) {
      setState(errorCode(error));
      throw error;
    }
  }
}

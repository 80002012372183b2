import { basename } from 'node:path';
import type { Refusal } from '../auth/internal.js';
import { errorCode, ignore } from '../common/index.js';
import { type Exchange, OVER_BUDGET, type PageRenderer, type ShareSite } from '../http/index.js';
import type { FolderTarget, ShareContext, ShareRecord } from '../store/index.js';
import { sendAsset } from './browse/index.js';
import { type FolderBudgets, Reservations } from './budgets.js';
import { requestAccess } from './permissions.js';
import { isActiveContent } from './file-types.js';
import type { ImageService } from './images/index.js';
import { APPEND_ONLY, READ_ONLY, refusalForError } from './refusals.js';
import { CLIENT_GONE, type DiskClient, type RootedFs } from './rooted-fs.js';
import { handleRead } from './router.js';
import type { TargetResolver } from './target-resolver.js';
import type { UploadService } from './upload/index.js';
import { UploadRouter } from './upload/router.js';

/** How long a refused request's body is still read, so that the client gets to read the response. */
const LINGER_MS = 5000;
/** A guest who requests an incomplete zip again and again must not flood the owner with notices. */
const ZIP_NOTICE_INTERVAL_MS = 10 * 60_000;

/** State that all folder sites share, because two shares can contain the same file or lie on the same disk. */
export interface FolderContext {
  budgets: FolderBudgets;
  targets: TargetResolver;
  uploads: UploadService;
  images: ImageService;
  /** For each target, the path of the last subfolder that appeared empty to a device. */
  emptyFolders: Map<string, string[]>;
}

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
  #lastZipNoticeAt = -Infinity;
  readonly #uploads: UploadRouter;

  constructor(
    private readonly options: FolderSiteOptions,
    private readonly context: FolderContext,
  ) {
    this.shareId = options.context.record.id;
    this.#uploads = new UploadRouter({
      state: context.uploads,
      share: options.context,
      target: options.target.text,
      pages: options.pages,
      openRoot: (client) => this.#openRoot(client),
      isAvailable: () => this.#targetState === 'available',
    });
    // macOS grants access per program, and the share may have been added by another one (the CLI or the tray).
    this.#openRoot()
      .then(({ disk, root }) => requestAccess(disk, root.path))
      // The share's health check reports any failure.
      .catch(ignore);
  }

  get #share(): ShareRecord {
    return this.options.context.record;
  }

  close(): void {
    this.#uploads.close();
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

  async #route(exchange: Exchange): Promise<Refusal | undefined> {
    const isRead = (exchange.method === 'GET' || exchange.method === 'HEAD') && !exchange.webSocket;
    if (isRead && sendAsset(exchange, this.options.pages)) return undefined;
    // This takes every request of an upload-only guest, who must not reach anything below.
    if (this.#uploads.handles(exchange)) return this.#uploads.handle(exchange);
    const mayUpload = this.#share.uploads && exchange.mayUpload;
    if (!isRead) return mayUpload ? APPEND_ONLY : READ_ONLY;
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
        images: this.context.images,
        mayUpload,
        isUpload: (found) =>
          isActiveContent(basename(found.path)) && this.context.uploads.registry.has(found),
        reportFailure: (reason) => this.#reportFailure(exchange, reason),
        notifyIncompleteZip: (summary) => this.#notifyIncompleteZip(summary),
        reportEmptyFolder: (names) => this.#reportEmptyFolder(names),
      });
    } finally {
      reservations.releaseWhenClosed();
    }
  }

  #reportFailure({ method, path }: Exchange, reason: string): void {
    this.options.context.emit('failure', { method, path, reason });
  }

  #notifyIncompleteZip(summary: string): void {
    if (performance.now() - this.#lastZipNoticeAt < ZIP_NOTICE_INTERVAL_MS) return;
    this.#lastZipNoticeAt = performance.now();
    this.options.context.emit('notice', {
      title: `A zip of ${this.#share.name} was incomplete`,
      body: summary,
    });
  }

  #reportEmptyFolder(names: string[]): void {
    const { target, context } = this.options;
    const { emptyFolders } = this.context;
    if (names.length === 0 || emptyFolders.get(target.text)?.join('/') === names.join('/')) return;
    emptyFolders.set(target.text, names);
    context.emit('healthChange');
  }

  /** Opens the target, and reports a health change when it has disappeared or come back. */
  async #openRoot(client?: DiskClient): Promise<RootedFs> {
    const { target, context } = this.options;
    const setState = (state: string | undefined): void => {
      if (state === this.#targetState) return;
      if (state === 'available') this.context.uploads.tempFiles.cleanUp(target.text);
      if (this.#targetState !== undefined) context.emit('healthChange');
      this.#targetState = state;
    };
    try {
      const rootedFs = await this.context.targets.open(target.text, client);
      setState('available');
      return rootedFs;
    } catch (error) {
      setState(errorCode(error));
      throw error;
    }
  }
}

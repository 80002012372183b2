import { basename } from 'node:path';
import type { Refusal } from '../auth/internal.js';
import { errorCode, ignore } from '../common/index.js';
import type { Exchange, PageRenderer, ShareSite } from '../http/index.js';
import type { FolderTarget, ShareContext, ShareRecord } from '../store/index.js';
import { sendAsset } from './browse/assets.js';
import { requestAccess } from './permissions.js';
import type { ResolvedFile } from './worker/stat.js';
import type { RootedFs } from './rooted-fs.js';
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
    const { method, path, body } = exchange;
    const refusal = await this.#route(exchange).catch((error: unknown) => refusalForError(error, method));
    if (!refusal || exchange.closed) return;
    if (refusal.status >= 500 || refusal.code === 'unwritable')
      this.options.context.emit('failure', { method, path, reason: refusal.message });
    this.options.pages.refuse(exchange, refusal);
    if (!body || body.readableEnded) return;
    body.resume();
    setTimeout(() => body.readableEnded || body.destroy(), LINGER_MS).unref();
  }

  #mayUpload(exchange: Exchange): boolean {
    return this.#share.uploads && exchange.mayUpload;
  }

  async #route(exchange: Exchange): Promise<Refusal | undefined> {
    const { pages, target, context } = this.options;
    const mayUpload = this.#mayUpload(exchange);
    if (exchange.method === 'PUT' && this.#share.uploads) {
      if (!mayUpload) return MAY_NOT_UPLOAD;
      const rootedFs = await this.#openRoot();
      return rootedFs.root.kind === 'folder' ? this.#uploads.receive(exchange, rootedFs) : READ_ONLY;
    }
    if ((exchange.method !== 'GET' && exchange.method !== 'HEAD') || exchange.webSocket)
      return mayUpload ? APPEND_ONLY : READ_ONLY;
    if (sendAsset(exchange, pages)) return undefined;
    const rootedFs = await this.#openRoot();
    if (mayUpload && exchange.path.endsWith('/.room')) return this.#checkFreeSpace(exchange, rootedFs);
    const isUpload = (found: ResolvedFile): boolean =>
      isActiveContent(basename(found.path)) && this.context.uploadRegistry.has(found);
    return handleRead({ exchange, pages, share: this.#share, rootedFs, mayUpload, isUpload }, (names) => {
      const { emptyFolders } = this.context;
      if (names.length === 0 || emptyFolders.get(target.text)?.join('/') === names.join('/')) return;
      emptyFolders.set(target.text, names);
      context.emit('healthChange');
    });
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
  async #openRoot(): Promise<RootedFs> {
    const { target, context } = this.options;
    const setState = (state: string | undefined): void => {
      if (state === this.#targetState) return;
      if (state === 'available') this.context.tempFiles.cleanUp(target.text);
      if (this.#targetState !== undefined) context.emit('healthChange');
      this.#targetState = state;
    };
    try {
      const rootedFs = await this.context.targets.open(target.text);
      setState('available');
      return rootedFs;
    } catch (error) {
      setState(errorCode(error));
      throw error;
    }
  }
}

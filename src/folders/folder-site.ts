import { basename } from 'node:path';
import type { Refusal } from '../auth/inner.js';
import { errorCode, ignore } from '../common/index.js';
import type { Exchange, Pages, ShareSite } from '../http/index.js';
import type { FolderTarget, ShareContext, ShareRecord } from '../store/index.js';
import { sendAsset } from './browse/assets.js';
import { askForAccess } from './consent.js';
import type { Found } from './worker/facts.js';
import type { Fence } from './fence.js';
import type { Ground } from './ground.js';
import { couldRun } from './kinds.js';
import { namesIn } from './paths.js';
import { read } from './reading.js';
import { MAY_NOT_UPLOAD, NO_ROOM, NO_SUCH_FOLDER, ONLY_ADDS, READ_ONLY, refusalOf } from './refusals.js';
import { Batch } from './upload/batch.js';
import { Uploads } from './upload/uploads.js';
import { queryOf } from './visit.js';

/** Time for a client that is still sending to read its refusal. */
const LINGER_MS = 5000;

export interface FolderSiteOptions {
  context: ShareContext;
  target: FolderTarget;
  pages: Pages;
}

/** A shared folder or file. */
export class FolderSite implements ShareSite {
  readonly shareId: string;
  /** What the last look at the target found: `there`, or the code of its error. */
  #condition: string | undefined;
  readonly #batch: Batch;
  readonly #uploads: Uploads;

  constructor(
    private readonly options: FolderSiteOptions,
    private readonly ground: Ground,
  ) {
    const target = options.target.text;
    this.shareId = options.context.record.id;
    this.#batch = new Batch(
      () => ({ name: this.#share.name, folder: target }),
      (notice) => {
        if (this.#condition === 'there') ground.leftovers.clear(target);
        if (notice) options.context.emit('notice', notice);
      },
    );
    const isAllowed = (exchange: Exchange): boolean => this.#mayUpload(exchange);
    this.#uploads = new Uploads({ target, ground, batch: this.#batch, isAllowed });
    // The answer is kept for each program, and this one may not be the one that added the share.
    this.#fence()
      .then(({ disk, root }) => askForAccess(disk, root.path))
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
    const refusal = await this.#answer(exchange).catch((error: unknown) => refusalOf(error, method));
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

  async #answer(exchange: Exchange): Promise<Refusal | undefined> {
    const { pages, target, context } = this.options;
    const mayUpload = this.#mayUpload(exchange);
    if (exchange.method === 'PUT' && this.#share.uploads) {
      if (!mayUpload) return MAY_NOT_UPLOAD;
      const fence = await this.#fence();
      return fence.root.kind === 'folder' ? this.#uploads.receive(exchange, fence) : READ_ONLY;
    }
    if ((exchange.method !== 'GET' && exchange.method !== 'HEAD') || exchange.webSocket)
      return mayUpload ? ONLY_ADDS : READ_ONLY;
    if (sendAsset(exchange, pages)) return undefined;
    const fence = await this.#fence();
    if (mayUpload && exchange.path.endsWith('/.room')) return this.#tellRoom(exchange, fence);
    const isUpload = (found: Found): boolean =>
      couldRun(basename(found.path)) && this.ground.ledger.has(found);
    return read({ exchange, pages, share: this.#share, fence, mayUpload, isUpload }, (names) => {
      const { emptyFolders } = this.ground;
      if (names.length === 0 || emptyFolders.get(target.text)?.join('/') === names.join('/')) return;
      emptyFolders.set(target.text, names);
      context.emit('healthChange');
    });
  }

  async #tellRoom(exchange: Exchange, fence: Fence): Promise<Refusal | undefined> {
    const way = namesIn(exchange.path.replace(/\.room$/, ''));
    const folder = way && (await fence.find(way));
    if (folder?.kind !== 'folder') return NO_SUCH_FOLDER;
    const bytes = Math.max(0, Number(queryOf(exchange).get('bytes')) || 0);
    if (!(await this.#uploads.hasRoom(fence, folder, bytes))) return NO_ROOM;
    exchange.send(200, { 'cache-control': 'no-store' });
    return undefined;
  }

  /** Finds the target, and tells the owner when it has gone or come back. */
  async #fence(): Promise<Fence> {
    const { target, context } = this.options;
    const note = (condition: string | undefined): void => {
      if (condition === this.#condition) return;
      if (condition === 'there') this.ground.leftovers.clear(target.text);
      if (this.#condition !== undefined) context.emit('healthChange');
      this.#condition = condition;
    };
    try {
      const fence = await this.ground.targets.fenceOf(target.text);
      note('there');
      return fence;
    } catch (error) {
      note(errorCode(error));
      throw error;
    }
  }
}

// Resumable uploads: tus 1.0 with the creation, termination and expiration extensions.
// https://tus.io/protocols/resumable-upload
import { randomUUID } from 'node:crypto';
import type { OutgoingHttpHeaders } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Refusal } from '../../auth/internal.js';
import { errorCode, ignore } from '../../common/index.js';
import type { Exchange } from '../../http/index.js';
import { fileHref } from '../paths.js';
import { DISK_FULL } from '../refusals.js';
import { NOT_ANSWERING } from '../worker/protocol.js';
import { UploadActivity } from './activity.js';
import type { UploadContext } from './context.js';
import { planDestination, recheckDestination } from './destination.js';
import { publishUpload, resultFor } from './publish.js';
import { BODY_TOO_LONG, type OpenTempFile, receiveBody } from './receive.js';
import { NO_SUCH_FOLDER, NO_SUCH_UPLOAD, TOO_MANY_UNFINISHED, UploadRefusedError } from './refusals.js';
import type { ResumableUpload } from './resumable-store.js';
import { parseByteCount, parseCreation } from './tus-metadata.js';

export const TUS_PATH = '/.porchlight/uploads';
const VERSION = '1.0.0';
const PATCH_TYPE = 'application/offset+octet-stream';
/** How long a request for the offset waits for an upload that is being published. */
const STATUS_WAIT_MS = 3000;

const WRONG_VERSION: Refusal = {
  status: 412,
  code: 'bad_tus_version',
  message: `This address speaks tus ${VERSION}. Send that as Tus-Resumable.`,
  headers: { 'tus-version': VERSION },
};

const WRONG_TYPE: Refusal = { status: 415, code: 'bad_request', message: `Send the bytes as ${PATCH_TYPE}.` };

/** tus clients wait and retry after 423. After any other error from HEAD they start again from zero. */
const LOCKED: Refusal = {
  status: 423,
  code: 'upload_busy',
  message: 'The computer is still saving this upload. Ask again in a moment.',
  headers: { 'retry-after': '1' },
};

function wrongMethod(allow: string): Refusal {
  return {
    status: 405,
    code: 'bad_method',
    message: `This address takes only ${allow}.`,
    headers: { allow },
  };
}

function wrongOffset({ offset }: ResumableUpload): UploadRefusedError {
  const message = `The upload has ${offset} bytes. Continue from there.`;
  return new UploadRefusedError({ status: 409, code: 'bad_offset', message });
}

/** The offset, and either the expiry or, for a finished upload, what became of the file. */
function statusHeaders(
  exchange: Exchange,
  { offset, record, result }: ResumableUpload,
): Record<string, string> {
  if (!result)
    return { 'upload-offset': String(offset), 'upload-expires': new Date(record.expiresAt).toUTCString() };
  const { name, isDuplicate } = resultFor(exchange, record.filename, result);
  return {
    'upload-offset': String(record.length),
    'porchlight-result': isDuplicate ? 'duplicate' : 'added',
    'porchlight-name': fileHref([name]).slice(1),
  };
}

function respond(exchange: Exchange, status: number, headers: OutgoingHttpHeaders = {}): void {
  // A 204 must have no Content-Length.
  exchange.send(status, status === 204 ? { ...headers, 'content-length': undefined } : headers);
}

/** Serves the tus routes of one share. */
export class TusEndpoint {
  constructor(private readonly context: UploadContext) {}

  /** Throws an `UploadRefusedError`, or an error of the disk. */
  async handle(exchange: Exchange): Promise<void> {
    const { headers, path, visitorId } = exchange;
    const override = exchange.method === 'POST' ? headers['x-http-method-override'] : undefined;
    const method = String(override ?? exchange.method).toUpperCase();
    if (method === 'OPTIONS')
      return respond(exchange, 204, {
        'tus-version': VERSION,
        'tus-extension': 'creation,termination,expiration',
      });
    if (headers['tus-resumable'] !== VERSION) throw new UploadRefusedError(WRONG_VERSION);
    const id = path.slice(TUS_PATH.length + 1);
    if (id === '') {
      if (method !== 'POST') throw new UploadRefusedError(wrongMethod('POST, OPTIONS'));
      return this.#create(exchange);
    }
    const upload = this.context.resumable.get(id, visitorId, this.context.shareId);
    if (!upload) throw new UploadRefusedError(NO_SUCH_UPLOAD);
    if (upload.isEnded && method !== 'DELETE') throw new UploadRefusedError(NO_SUCH_UPLOAD);
    if (method === 'HEAD') return this.#head(exchange, upload);
    if (method === 'PATCH') return this.#patch(exchange, upload);
    if (method === 'DELETE') return this.#delete(exchange, upload);
    throw new UploadRefusedError(wrongMethod('HEAD, PATCH, DELETE, OPTIONS'));
  }

  /** Adds the headers that every response must have, refusals included. */
  static addCommonHeaders(exchange: Exchange): void {
    exchange.addResponseFilter((_, headers) => {
      headers.push('tus-resumable', VERSION);
      if (!headers.some((name, at) => at % 2 === 0 && name === 'cache-control'))
        headers.push('cache-control', 'no-store');
      return undefined;
    });
  }

  async #create(exchange: Exchange): Promise<void> {
    const { resumable, shareId, target, quota, batch } = this.context;
    const { visitorId, isGuest, uploadsOnly } = exchange;
    const { segments, hasKey, ...creation } = parseCreation(exchange.headers);
    const rootedFs = await this.context.openRoot(exchange);
    const { destination, folder } = await planDestination(rootedFs, segments, uploadsOnly);
    const fields = { ...creation, visitorId, isGuest, shareId, target, destination };
    const earlier = hasKey ? resumable.findSame(fields) : undefined;
    const upload = earlier ?? resumable.create(fields);
    if (!upload) throw new UploadRefusedError(TOO_MANY_UNFINISHED);

    if (earlier) await this.#refresh(exchange, earlier);
    else
      await this.#enqueue(exchange, upload, async () => {
        try {
          upload.activity = new UploadActivity(quota, batch, folder, isGuest);
          if (!(await upload.activity.start(rootedFs.disk, fields.length)))
            throw new UploadRefusedError(DISK_FULL);
          await resumable.save(upload);
          await this.#withTempFile(exchange, upload, 'create');
        } catch (error) {
          void resumable.end(upload);
          throw error;
        }
      });
    respond(exchange, 201, { ...statusHeaders(exchange, upload), location: `${TUS_PATH}/${upload.id}` });
  }

  async #head(exchange: Exchange, upload: ResumableUpload): Promise<void> {
    await this.#refresh(exchange, upload);
    const { length, metadata } = upload.record;
    respond(exchange, 200, {
      ...statusHeaders(exchange, upload),
      'upload-length': length,
      'upload-metadata': metadata,
    });
  }

  async #patch(exchange: Exchange, upload: ResumableUpload): Promise<void> {
    const { headers } = exchange;
    if (headers['content-type']?.split(';')[0]?.trim().toLowerCase() !== PATCH_TYPE)
      throw new UploadRefusedError(WRONG_TYPE);
    const offset = parseByteCount(headers, 'Upload-Offset');
    if ((upload.writer || upload.result) && offset !== upload.offset) throw wrongOffset(upload);
    const remaining = upload.record.length - offset;
    if (remaining >= 0 && Number(headers['content-length']) > remaining)
      throw new UploadRefusedError(BODY_TOO_LONG);

    const append = async (file: OpenTempFile): Promise<void> => {
      if (offset !== upload.offset) throw wrongOffset(upload);
      if (!upload.activity?.isActive)
        upload.activity = new UploadActivity(
          this.context.quota,
          this.context.batch,
          file.folder,
          exchange.isGuest,
        );
      const { activity } = upload;
      if (!(await activity.start(file.rootedFs.disk, remaining))) throw new UploadRefusedError(DISK_FULL);
      const onWritten = (bytes: number): void => void (upload.offset += bytes);
      await receiveBody(this.context, exchange, { file, activity, remaining, onWritten });
    };
    // A connection that went silent can stay open for minutes, so the client's new request replaces it.
    upload.writer?.abort();
    upload.writer = exchange;
    try {
      await this.#enqueue(exchange, upload, () => this.#withTempFile(exchange, upload, 'append', append));
    } finally {
      if (upload.writer === exchange) upload.writer = undefined;
    }
    respond(exchange, 204, statusHeaders(exchange, upload));
  }

  /** Answers 204 only if the file will not appear, so that a client can trust it. */
  async #delete(exchange: Exchange, upload: ResumableUpload): Promise<void> {
    const wasEnded = upload.isEnded;
    await this.context.resumable.end(upload);
    if (!upload.result) {
      // The header tells a client that lost the first response apart from one whose upload is unknown.
      const headers = { 'porchlight-result': 'cancelled' };
      if (wasEnded) throw new UploadRefusedError({ ...NO_SUCH_UPLOAD, headers });
      return respond(exchange, 204, headers);
    }
    throw new UploadRefusedError({
      status: 409,
      code: 'upload_finished',
      message: 'This upload has finished, so it cannot be cancelled. The file is in the folder.',
      headers: statusHeaders(exchange, upload),
    });
  }

  /**
   * Brings `upload.offset` up to date. A client takes an offset that equals the length for success, so a complete
   * upload is published first.
   */
  async #refresh(exchange: Exchange, upload: ResumableUpload): Promise<void> {
    const isReceiving = upload.writer?.closed === false && upload.offset < upload.record.length;
    if (isReceiving || upload.result) return;
    const work = this.#enqueue(exchange, upload, async () => {
      if (!exchange.closed) await this.#withTempFile(exchange, upload, 'append');
    });
    const isDone = work.then(
      () => true,
      (error: unknown) => {
        if (errorCode(error) === NOT_ANSWERING) return false;
        throw error;
      },
    );
    if (!(await Promise.race([isDone, sleep(STATUS_WAIT_MS, false, { ref: false })])))
      throw new UploadRefusedError(LOCKED);
  }

  /**
   * Runs `task` when nothing else is using the upload, unless it has been published by then. An upload whose folder
   * or temporary file has gone can never finish, and is ended.
   */
  #enqueue(exchange: Exchange, upload: ResumableUpload, task: () => Promise<void>): Promise<void> {
    return upload.queue.run(async () => {
      if (upload.result) return;
      if (upload.isEnded) throw new UploadRefusedError(NO_SUCH_UPLOAD);
      try {
        await task();
      } catch (error) {
        const isFolderGone = error instanceof UploadRefusedError && error.refusal.status === 404;
        if (!isFolderGone && !['ENOENT', 'ELOOP'].includes(errorCode(error) ?? '')) throw error;
        // Ending an upload aborts its writer, and this one must get the reason.
        if (upload.writer === exchange) upload.writer = undefined;
        void this.context.resumable.end(upload);
        throw isFolderGone ? error : new UploadRefusedError(NO_SUCH_UPLOAD);
      }
    });
  }

  /** Opens the temporary file, reads the offset from it, runs `work`, and publishes the file if it is then complete. */
  async #withTempFile(
    exchange: Exchange,
    upload: ResumableUpload,
    mode: 'create' | 'append',
    work?: (file: OpenTempFile) => Promise<void>,
  ): Promise<void> {
    const { path, record } = upload;
    const rootedFs = await this.context.openRoot(exchange);
    const folder = await recheckDestination(rootedFs, record.destination);
    const [files, key] = [rootedFs.fileOpsFor(folder), randomUUID()];
    const close = (): Promise<void> => files.close(path, key);
    try {
      const stat = await files.open(path, key, mode);
      if (stat?.kind !== 'file' || stat.size > record.length) throw new UploadRefusedError(NO_SUCH_FOLDER);
      upload.offset = stat.size;
      await work?.({ rootedFs, folder, path, key });
      if (upload.offset < record.length) return await close();
      await files.flush(path, key);
      const checkpoint = (): void => {
        this.context.assertAllowed(exchange);
        if (upload.isEnded) throw new UploadRefusedError(NO_SUCH_UPLOAD);
      };
      const { destination, filename: wanted, modifiedMs } = record;
      const complete = { path, destination, wanted, modifiedMs, skipsDuplicates: true, checkpoint, close };
      const result = await publishUpload(this.context, exchange, complete);
      if (result.isDuplicate) await files.discard(path, key);
      await this.context.resumable.finish(upload, result);
    } catch (error) {
      // Not awaited: the response must not wait for a disk that hangs. The first error is the one to report.
      close().catch(ignore);
      throw error;
    }
  }
}

// `PUT /path/name`: one whole file in one request.
import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import type { Exchange } from '../../http/index.js';
import { decodeSegment, fileHref, parseRequestPath } from '../paths.js';
import { DISK_FULL } from '../refusals.js';
import type { RootedFs } from '../rooted-fs.js';
import { UploadActivity } from './activity.js';
import type { UploadContext } from './context.js';
import { findUploadFolder, planDestination } from './destination.js';
import { publishUpload, resultFor } from './publish.js';
import { receiveBody } from './receive.js';
import { badUpload, NO_SUCH_FOLDER, UploadRefusedError } from './refusals.js';

const BAD_PUT = badUpload('Send one whole file, with its name at the end of the address.');

/** The folder must exist. For an upload-only guest it is made instead, since a 404 would reveal what is there. */
async function destinationOf(
  exchange: Exchange,
  rootedFs: RootedFs,
  segments: string[] | undefined,
): ReturnType<typeof planDestination> {
  if (segments && exchange.uploadsOnly) return planDestination(rootedFs, segments, true);
  const folder = segments && (await findUploadFolder(rootedFs, segments));
  if (!folder) throw new UploadRefusedError(NO_SUCH_FOLDER);
  return { folder, destination: { existing: segments, realPath: folder.path, missing: [] } };
}

export async function handlePut(
  context: UploadContext,
  exchange: Exchange,
  rootedFs: RootedFs,
): Promise<void> {
  const slash = exchange.path.lastIndexOf('/') + 1;
  const wanted = decodeSegment(exchange.path.slice(slash));
  if (!wanted || wanted === '.' || wanted === '..' || exchange.headers['content-range'])
    throw new UploadRefusedError(BAD_PUT);
  const segments = parseRequestPath(exchange.path.slice(0, slash));
  const { destination, folder } = await destinationOf(exchange, rootedFs, segments);
  const declared = exchange.headers['content-length'];
  const length = declared === undefined ? undefined : Number(declared);

  const files = rootedFs.fileOpsFor(folder);
  const activity = new UploadActivity(context.quota, context.batch, folder, exchange.isGuest);
  const lease = context.tempFiles.lease(context.target, folder.path);
  const [path, key] = [join(folder.path, lease.name), randomUUID()];
  const checkpoint = (): void => {
    context.assertAllowed(exchange);
    if (exchange.closed) throw new UploadRefusedError(BAD_PUT);
  };
  try {
    if (!(await activity.start(rootedFs.disk, length ?? 0))) throw new UploadRefusedError(DISK_FULL);
    if (!(await files.open(path, key, 'create'))) throw new UploadRefusedError(NO_SUCH_FOLDER);
    let written = 0;
    const isComplete = await receiveBody(context, exchange, {
      file: { rootedFs, folder, path, key },
      activity,
      remaining: length,
      onWritten: (bytes) => (written += bytes),
    });
    if (!isComplete || written !== (length ?? written)) throw new UploadRefusedError(BAD_PUT);
    await files.flush(path, key);
    const close = (): Promise<void> => files.close(path, key);
    const upload = { path, destination, wanted, skipsDuplicates: false, checkpoint, close };
    const { name } = resultFor(exchange, wanted, await publishUpload(context, exchange, upload));
    const location = exchange.uploadsOnly ? undefined : fileHref([...destination.existing, name]);
    const headers = { 'content-type': 'application/json', 'x-content-type-options': 'nosniff', location };
    exchange.send(201, headers, JSON.stringify({ name }));
  } finally {
    activity.stop();
    // Not awaited: the response must not wait for a disk that hangs.
    void files
      .discard(path, key)
      .then(
        () => lease.done(true),
        () => lease.done(false),
      )
      .then(() => context.batch.scheduleEnd());
  }
}

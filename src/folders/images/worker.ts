// The image worker's entry point. Visitors' pictures are decoded here, in a process that holds no key, is sent
// nothing but the picture's bytes, and can be killed when a picture takes too long.
import { ignore } from '../../common/index.js';
import { AVIF_VARIABLE, type ImageWorkerMessage, type ResizedImage, type ResizeRequest } from './protocol.js';
import { loadVips, resize } from './resize.js';

interface UtilityPort {
  on(event: 'message', listener: (message: { data: ResizeRequest }) => void): void;
  postMessage(message: ImageWorkerMessage): void;
}

// Electron starts this as a utility process, Node as a child process.
const { parentPort } = process as { parentPort?: UtilityPort };

function send(message: ImageWorkerMessage): void {
  if (parentPort) parentPort.postMessage(message);
  else process.send?.(message, undefined, undefined, ignore);
}

function exit(): void {
  // `process.exit()` would wait for libvips' threads.
  process.kill(process.pid, 'SIGKILL');
}

async function main(): Promise<void> {
  const vips = await loadVips(Boolean(process.env[AVIF_VARIABLE]));
  const onRequest = (request: ResizeRequest): void => {
    let image: ResizedImage | undefined;
    try {
      image = resize(vips, request);
    } catch (error) {
      // After a trap, libvips' memory cannot be trusted. Any other error is a verdict on the picture.
      if (error instanceof Error && error.name === 'RuntimeError') exit();
    }
    send({ kind: 'result', image, residentBytes: process.memoryUsage.rss() });
  };
  if (parentPort) parentPort.on('message', ({ data }) => onRequest(data));
  else process.on('message', onRequest);
  send({ kind: 'ready' });
}

process.once('disconnect', exit);
// A terminal sends these to the whole process group. Only the parent acts on them.
process.on('SIGINT', ignore).on('SIGHUP', ignore);
main().catch(exit);

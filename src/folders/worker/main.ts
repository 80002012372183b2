// The disk worker's entry point. A system call on a hung disk cannot be cancelled and keeps its process from
// exiting, so all calls on shared disks are made in this process, which can be killed.
import { errorCode, ignore } from '../../common/index.js';
import { type DiskResponse, type DiskRequest, DISK_OPERATIONS } from './protocol.js';

/** Lets an upload that is being published get its final name. */
const EXIT_DELAY_MS = 200;

async function perform({ id, name, args }: DiskRequest): Promise<DiskResponse> {
  try {
    return { id, result: await (DISK_OPERATIONS[name] as (...all: unknown[]) => Promise<unknown>)(...args) };
  } catch (error) {
    return { id, code: errorCode(error) ?? 'EIO' };
  }
}

interface UtilityPort {
  on(event: 'message', listener: (message: { data: DiskRequest }) => void): void;
  postMessage(answer: DiskResponse): void;
}

// Electron starts this as a utility process, Node as a child process.
const { parentPort } = process as { parentPort?: UtilityPort };

function send(answer: DiskResponse): void {
  if (parentPort) parentPort.postMessage(answer);
  else process.send?.(answer, undefined, undefined, ignore);
}

if (parentPort) {
  parentPort.on('message', ({ data }) => void perform(data).then(send));
} else {
  process.on('message', (call: DiskRequest) => void perform(call).then(send));
  process.once('disconnect', () => setTimeout(() => process.kill(process.pid, 'SIGKILL'), EXIT_DELAY_MS));
  // A terminal sends these to the whole process group. Only the parent acts on them.
  process.on('SIGINT', ignore).on('SIGHUP', ignore);
}
send({});

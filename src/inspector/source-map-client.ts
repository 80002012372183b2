import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { ignore, SerialQueue } from '../common/index.js';
import type { MapQuery, OriginalPosition } from './source-map-worker.js';

const TIMEOUT_MS = 10_000;
const IDLE_MS = 30_000;
const MAX_HEAP_MB = 512;

/** Sends queries to the source map worker, which starts when it is needed and ends when it is idle. */
export class SourceMapClient {
  readonly #queue = new SerialQueue();
  #worker: Worker | undefined;
  #idleTimer: NodeJS.Timeout | undefined;

  constructor(private readonly workerPath: string) {}

  /** Rejects if the worker runs out of time or memory. The next query then gets a new one. */
  lookUp(query: MapQuery): Promise<(OriginalPosition | undefined)[]> {
    return this.#queue.run(async () => {
      clearTimeout(this.#idleTimer);
      const worker = (this.#worker ??= this.#start());
      try {
        worker.postMessage(query, [query.content.buffer]);
        const [results] = (await once(worker, 'message', { signal: AbortSignal.timeout(TIMEOUT_MS) })) as [
          (OriginalPosition | undefined)[],
        ];
        this.#idleTimer = setTimeout(() => this.close(), IDLE_MS).unref();
        return results;
      } catch (error) {
        this.close();
        throw error;
      }
    });
  }

  close(): void {
    clearTimeout(this.#idleTimer);
    void this.#worker?.terminate();
    this.#worker = undefined;
  }

  #start(): Worker {
    const resourceLimits = { maxOldGenerationSizeMb: MAX_HEAP_MB };
    const worker = new Worker(this.workerPath, { execArgv: [], resourceLimits });
    worker.on('error', ignore).unref();
    return worker;
  }
}

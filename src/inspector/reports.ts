// `POST /.porchlight/console`, to which the page's script sends what happens in the page.
import { setTimeout as sleep } from 'node:timers/promises';
import * as v from 'valibot';
import { type Refusal, refusalHeaders, refusalJson } from '../auth/internal.js';
import { SerialQueue } from '../common/index.js';
import { type Exchange, readJsonBody } from '../http/index.js';
import type { ShareContext } from '../store/index.js';
import { CONSOLE_LEVELS, type PageDetails, type PageReport, type ReportedEvent } from './entries.js';
import { describeFrame, FrameResolver, type FetchFromShare } from './frame-resolver.js';
import type { ShareLog } from './share-log.js';
import type { SourceMapClient } from './source-map-client.js';
import { formatStack, parseStack, sourceOf, type StackFrame } from './stack.js';
import { MAX_TEXT_BYTES, truncate } from './text.js';

const MAX_REPORT_BYTES = 512 * 1024;
const MAX_STACK_BYTES = 3000;
const MAX_SOURCE_BYTES = 400;
/** After this, entries are shown as the browser gave them, and corrected when their maps have been read. */
const MAPPING_WAIT_MS = 600;
/** Beyond this many reports that wait for source maps, further ones are logged without. */
const MAX_MAPPING_REPORTS = 8;

const SERVICE_WORKER_ADVICE =
  'The browser refused a service worker, because it does not trust the certificate. Parts of the app that need one will not work. Switch on trusted mode, under Settings in the panel or with "porchlight trust on", and install its root certificate on this device.';

const Count = v.pipe(v.number(), v.integer(), v.minValue(0), v.maxValue(1e12));
const ReportSchema: v.GenericSchema<unknown, PageReport> = v.object({
  page: v.string(),
  loadId: v.pipe(v.string(), v.maxLength(32)),
  dropped: Count,
  scripts: v.pipe(v.array(v.pipe(v.string(), v.maxLength(1000))), v.maxLength(40)),
  events: v.pipe(
    v.array(
      v.object({
        type: v.picklist([...CONSOLE_LEVELS, 'uncaught', 'service-worker']),
        text: v.string(),
        stack: v.optional(v.string()),
        caller: v.optional(v.string()),
        count: v.pipe(Count, v.minValue(1)),
        ageMs: v.pipe(Count, v.maxValue(24 * 3_600_000)),
      }),
    ),
    v.maxLength(1000),
  ),
});

const NOT_POST: Refusal = {
  status: 405,
  code: 'method_not_allowed',
  message: 'This address only takes reports. Read the log on the computer, with "porchlight logs".',
  headers: { allow: 'POST' },
};
const NOT_COLLECTED: Refusal = {
  status: 403,
  code: 'console_off',
  message: "The console is collected only from the owner's devices, and only while it is on for the share.",
};
const TOO_LARGE: Refusal = {
  status: 413,
  code: 'body_too_large',
  message: 'A report takes 512 KiB at most.',
};
const NOT_A_REPORT: Refusal = {
  status: 400,
  code: 'bad_request',
  message: 'The body is not a console report.',
};

interface ReportReceiverOptions {
  context: ShareContext;
  log: ShareLog;
  fetch: FetchFromShare;
  sourceMaps: SourceMapClient;
  now: () => number;
  onAdded: () => void;
}

interface ParsedEvent extends ReportedEvent {
  frames: StackFrame[];
  callerFrames: StackFrame[];
}

function parseEvent(event: ReportedEvent): ParsedEvent {
  const callerFrames = parseStack(event.caller ?? '').slice(1);
  return { ...event, frames: parseStack(event.stack ?? ''), callerFrames };
}

function toDetails(event: ParsedEvent, resolve: (frame: StackFrame) => StackFrame): PageDetails {
  if (event.type === 'service-worker')
    return { kind: 'error', text: SERVICE_WORKER_ADVICE, stack: '', finding: true };
  const frames = event.frames.map(resolve);
  const stack = truncate(formatStack(frames), MAX_STACK_BYTES);
  const text = truncate(event.text, MAX_TEXT_BYTES - Buffer.byteLength(stack));
  const place = sourceOf(event.callerFrames.map(resolve)) ?? sourceOf(frames);
  const source = place && truncate(place, MAX_SOURCE_BYTES);
  if (event.type === 'uncaught') return { kind: 'error', text, stack, source };
  return { kind: 'console', level: event.type, text, source, stack: stack || undefined };
}

/** Takes the reports of one share's pages. */
export class ReportReceiver {
  /** Keeps reports in order while some of them wait for source maps. */
  readonly #queue = new SerialQueue();
  readonly #resolver: FrameResolver;
  #mappingReports = 0;

  constructor(private readonly options: ReportReceiverOptions) {
    this.#resolver = new FrameResolver(options.fetch, options.sourceMaps);
  }

  async receive(exchange: Exchange): Promise<void> {
    const result = await this.#readReport(exchange);
    if ('status' in result) {
      const headers = { ...refusalHeaders(result), 'content-type': 'application/json' };
      return exchange.send(result.status, headers, refusalJson(result));
    }
    // The response comes first, so that a slow source map does not hold up the page's next report.
    exchange.send(204, { 'content-length': undefined, 'cache-control': 'no-store' });
    await this.#add(result, exchange.principal?.deviceName ?? '', exchange.origin);
  }

  async #readReport(exchange: Exchange): Promise<PageReport | Refusal> {
    const share = this.options.context.record;
    if (exchange.isGuest || !share.console) return NOT_COLLECTED;
    if (exchange.method !== 'POST') return NOT_POST;
    const body = await readJsonBody(exchange, MAX_REPORT_BYTES, TOO_LARGE);
    if ('status' in body) return body;
    const parsed = v.safeParse(ReportSchema, body.value, { abortEarly: true });
    return parsed.success ? parsed.output : NOT_A_REPORT;
  }

  async #add(report: PageReport, device: string, origin: string): Promise<void> {
    const { log, now, onAdded } = this.options;
    const receivedAt = now();
    const events = report.events.map(parseEvent);
    const unmapped = (frame: StackFrame): StackFrame => describeFrame(frame, origin);
    const addAll = (resolve: typeof unmapped): ReturnType<ShareLog['addPageEntry']>[] => {
      if (report.dropped > 0) log.addDropped(report.dropped, receivedAt);
      onAdded();
      return events.map((event) =>
        log.addPageEntry(device, receivedAt - event.ageMs, toDetails(event, resolve), event.count),
      );
    };
    if (this.#mappingReports >= MAX_MAPPING_REPORTS) return void addAll(unmapped);

    this.#mappingReports++;
    const frames = events.flatMap((event) => [...event.frames, ...event.callerFrames]);
    const mapping = this.#resolver
      .resolve(frames, { ...report, origin })
      .then((mapped) => (frame: StackFrame) => mapped.get(frame) ?? unmapped(frame))
      .finally(() => this.#mappingReports--);
    const inTime = Promise.race([mapping, sleep(MAPPING_WAIT_MS, undefined, { ref: false })]);
    await this.#queue.run(async () => {
      const resolve = await inTime;
      const records = addAll(resolve ?? unmapped);
      if (resolve) return;
      void mapping.then((late) =>
        records.forEach((record, i) => log.replaceDetails(record, toDetails(events[i] as ParsedEvent, late))),
      );
    });
  }
}

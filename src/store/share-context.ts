// The contract between the table of shares and the handlers that serve them (`proxy` and `folders`).
import { EventEmitter } from 'node:events';
import type { Notice, Problem } from '../common/index.js';
import type { Share } from './settings.js';

/** Everything that a handler knows about its share. It is never changed, only replaced. */
export interface ShareRecord extends Readonly<Share> {
  /** Porchlight's own ports. None is ever a companion, whatever the settings say. */
  readonly ownPorts: readonly number[];
  /** Ports that a page has requested, and that the owner has neither allowed nor dismissed. */
  readonly pendingPorts: readonly number[];
}

/** The result of a health check of a share's target. */
export interface ShareHealth {
  up: boolean;
  /** What the owner should know about the target, in plain words. */
  notes?: Problem[];
}

/** A device's request that failed. */
export interface RequestFailure {
  method: string;
  /** Without the query, which may hold a secret. */
  path: string;
  reason: string;
}

interface ShareEvents {
  /** To the handler: `record` has been replaced. Its id, port and target stay the same. */
  update: [];
  /** From the handler: a request failed. */
  failure: [RequestFailure];
  /** From the handler: a page on one of the owner's devices requested a port that is not allowed. */
  portRequest: [port: number];
  /** From the handler: a health check would now give a different result. */
  healthChange: [];
  /** From the handler: something to tell the owner at once. */
  notice: [Notice];
}

/** One share's current record, and the events between its handler and the table of shares. */
export class ShareContext extends EventEmitter<ShareEvents> {
  #record: ShareRecord;

  constructor(record: ShareRecord) {
    super();
    this.#record = Object.freeze(record);
  }

  get record(): ShareRecord {
    return this.#record;
  }

  /** Replaces the record, unless the new one is equal to it. */
  update(record: ShareRecord): void {
    if (JSON.stringify(record) === JSON.stringify(this.#record)) return;
    this.#record = Object.freeze(record);
    this.emit('update');
  }
}

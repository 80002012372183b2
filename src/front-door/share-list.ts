// `GET /api/shares`: the shares that a visitor may open, and whether each is up.
import { setTimeout as sleep } from 'node:timers/promises';
import { isUploadOnlyGuest } from '../access/index.js';
import type { Principal } from '../http/index.js';
import type { ShareListItem } from './api.js';

/** A health check connects to every app, so no visitor may cause them at any rate. */
const MIN_CHECK_INTERVAL_MS = 25;
/** A hanging disk or app keeps its last known state, and does not hold up the list. */
const MAX_CHECK_WAIT_MS = 2000;

interface ListedShare extends Pick<ShareListItem, 'name' | 'kind' | 'url'> {
  id: string;
  up?: boolean;
  reason?: string;
}

export interface ShareSource {
  /** Checks the health of every share. */
  probe(): Promise<void>;
  /** The shares, with links for a client that reached the server as `host`. */
  list(host: string): ListedShare[];
}

/** Names the fields, so that nothing else about a share, such as its local path, reaches a visitor. */
function toListItem({ id, name, kind, url, up, reason }: ListedShare, principal: Principal): ShareListItem {
  // No check has finished in time. That does not mean that the app is stopped or the folder is gone.
  if (up === undefined) reason = 'not_answering';
  return {
    name,
    kind,
    url,
    up: up ?? false,
    ...((reason === 'port_not_open' || reason === 'not_answering') && { reason }),
    ...(isUploadOnlyGuest(principal, id) && { uploadsOnly: true }),
  };
}

export class ShareLister {
  /** Settles when another check may start. */
  #cooldown: Promise<unknown> = Promise.resolve();
  /** The check that has not started yet. Requests share it, and so each sees a check that started after it arrived. */
  #nextCheck: Promise<void> | undefined;

  constructor(private readonly shares: ShareSource) {}

  async listFor(principal: Principal, host: string): Promise<ShareListItem[]> {
    await (this.#nextCheck ??= this.#cooldown.then(() => this.#check()));
    const accessible = this.shares.list(host).filter(({ id }) => principal.canAccess(id));
    return accessible.map((share) => toListItem(share, principal));
  }

  #check(): Promise<void> {
    this.#nextCheck = undefined;
    const check = Promise.race([this.shares.probe(), sleep(MAX_CHECK_WAIT_MS, undefined, { ref: false })]);
    this.#cooldown = Promise.allSettled([check, sleep(MIN_CHECK_INTERVAL_MS, undefined, { ref: false })]);
    return check;
  }
}

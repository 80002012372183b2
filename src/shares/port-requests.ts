/** A page asked for a port that its share may not reach. Only the owner can say yes. */
export interface PortRequest {
  shareId: string;
  port: number;
}

/** A page that runs through ports must not bury the panel in questions. */
const MAX_OPEN_FOR_A_SHARE = 4;
/** Beyond this many dismissed, a share asks nothing more until the next start. */
const MAX_DISMISSED_FOR_A_SHARE = 16;

/** The open questions, and the ones that were dismissed in this run. */
export class PortRequests {
  readonly #pending = new Map<string, Set<number>>();
  readonly #dismissed = new Map<string, Set<number>>();

  list(): PortRequest[] {
    return [...this.#pending].flatMap(([shareId, ports]) => Array.from(ports, (port) => ({ shareId, port })));
  }

  pendingFor(shareId: string): number[] {
    return [...(this.#pending.get(shareId) ?? [])];
  }

  /** Returns whether this is a new question. */
  add({ shareId, port }: PortRequest): boolean {
    const open = this.#pending.get(shareId) ?? new Set();
    const dismissed = this.#dismissed.get(shareId) ?? new Set();
    if (open.has(port) || open.size >= MAX_OPEN_FOR_A_SHARE) return false;
    if (dismissed.has(port) || dismissed.size >= MAX_DISMISSED_FOR_A_SHARE) return false;
    this.#pending.set(shareId, open.add(port));
    return true;
  }

  dismiss({ shareId, port }: PortRequest): void {
    if (!this.#pending.get(shareId)?.delete(port)) return;
    this.#dismissed.set(shareId, (this.#dismissed.get(shareId) ?? new Set<number>()).add(port));
  }

  /** Drops those that have been answered, and all of a share that is gone. */
  keepFor(shares: { id: string; with: number[] }[]): void {
    for (const byShare of [this.#pending, this.#dismissed]) {
      for (const [shareId, ports] of byShare) {
        const share = shares.find(({ id }) => id === shareId);
        if (share) for (const port of share.with) ports.delete(port);
        else byShare.delete(shareId);
      }
    }
  }
}

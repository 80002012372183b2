import { randomInt } from 'node:crypto';
import { newToken, secretsEqual } from '../auth/internal.js';
import { LIMITS } from '../common/index.js';
import { buildLink, Deadline, type Landing, type LinkTarget } from './links.js';

export interface PairingLink {
  link: string;
  /** Can be typed in place of the link. Undefined once too many wrong codes have been tried. */
  code?: string;
  expiresAt: string;
}

interface PairingSecret {
  secret: string;
  code: string;
  wrongCodes: number;
  deadline: Deadline;
  /** Where the issued link leads. A typed code cannot carry this, so the server remembers it. */
  landing: Landing;
}

const LINK_TTL_MS = 10 * 60 * 1000;

/** Leaves out 0, 1, I and O, which are easily confused. Eight of these 32 characters hold 40 bits. */
const CODE_ALPHABET = '23456789ABCDEFGHJKLMNPQRSTUVWXYZ';
const CODE_LENGTH = 8;

/** Removes what people and keyboards add to a code. Undefined for text that is too long to be meant as a code. */
function normalizeCode(typed: string): string | undefined {
  const bare = typed.normalize('NFKC').replace(/[\s\p{P}\p{Cf}\u2212]/gu, '');
  return bare.length <= 2 * CODE_LENGTH ? bare.toUpperCase() : undefined;
}

function toPairingLink(
  { secret, code, wrongCodes, deadline }: PairingSecret,
  target: LinkTarget,
): PairingLink {
  return {
    link: buildLink(target, secret),
    code: wrongCodes < LIMITS.wrongCodes ? `${code.slice(0, 4)}-${code.slice(4)}` : undefined,
    expiresAt: new Date(deadline.at).toISOString(),
  };
}

/** The single pairing link and its code. It renews itself only while somebody can see it. */
export class Pairing {
  /** Whether the panel is open. */
  isVisible = false;
  #issued: PairingSecret | undefined;

  constructor(private readonly now: () => number) {}

  get #current(): PairingSecret | undefined {
    return this.#issued?.deadline.hasPassed() ? undefined : this.#issued;
  }

  link(target: LinkTarget): PairingLink | undefined {
    const current = this.#current;
    return current && toPairingLink(current, target);
  }

  get landing(): Landing | undefined {
    return this.#current?.landing;
  }

  /** Replaces the previous link. */
  issue(): void {
    this.#replaceSecret({});
  }

  issueLink(target: LinkTarget): PairingLink {
    return toPairingLink(this.#replaceSecret({ sharePort: target.sharePort, path: target.path }), target);
  }

  /** Returns whether it issued a new link. */
  renewIfVisible(): boolean {
    if (!this.isVisible || this.#current) return false;
    this.issue();
    return true;
  }

  end(): void {
    this.#issued = undefined;
  }

  /** Keeps a later change of the clock from extending the link or reviving it. */
  syncClocks(): void {
    this.#issued?.deadline.syncClocks();
  }

  /** Whether this is the link's secret or its code. It counts a wrong code, and does not use up the link. */
  check(given: string): boolean {
    this.syncClocks();
    const current = this.#current;
    if (!current) return false;
    const code = normalizeCode(given);
    if (code === undefined) return secretsEqual(given, current.secret);
    if (current.wrongCodes >= LIMITS.wrongCodes) return false;
    if (secretsEqual(code, current.code)) return true;
    current.wrongCodes++;
    return false;
  }

  #replaceSecret(landing: Landing): PairingSecret {
    const code = Array.from({ length: CODE_LENGTH }, () => CODE_ALPHABET[randomInt(CODE_ALPHABET.length)]);
    const deadline = new Deadline(this.now() + LINK_TTL_MS, this.now);
    return (this.#issued = { secret: newToken(), code: code.join(''), wrongCodes: 0, deadline, landing });
  }
}

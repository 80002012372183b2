import { randomInt } from 'node:crypto';
import { newToken, secretsEqual } from '../auth/internal.js';
import { LIMITS } from '../common/index.js';
import { Deadline } from './deadline.js';
import { buildLink, type LinkTarget } from './links.js';

export interface PairingLink {
  link: string;
  /** The link's typed form. Undefined once too many wrong codes have been tried. */
  code?: string;
  expiresAt: string;
}

interface PairingSecret {
  secret: string;
  code: string;
  wrongCodes: number;
  deadline: Deadline;
}

const LINK_TTL_MS = 10 * 60 * 1000;

/** No 0, 1, I or O. Eight of these 32 are 40 bits. */
const CODE_ALPHABET = '23456789ABCDEFGHJKLMNPQRSTUVWXYZ';
const CODE_LENGTH = 8;

/** A code as people and keyboards write it, in its one form. Undefined for what is too long to be meant as one. */
function normalizeCode(typed: string): string | undefined {
  const bare = typed.normalize('NFKC').replace(/[\s\p{P}\p{Cf}\u2212]/gu, '');
  return bare.length <= 2 * CODE_LENGTH ? bare.toUpperCase() : undefined;
}

function view({ secret, code, wrongCodes, deadline }: PairingSecret, place: LinkTarget): PairingLink {
  return {
    link: buildLink(place, secret),
    code: wrongCodes < LIMITS.wrongCodes ? `${code.slice(0, 4)}-${code.slice(4)}` : undefined,
    expiresAt: new Date(deadline.at).toISOString(),
  };
}

/** The one pairing link, with its code. It is renewed by itself only while somebody is there to see it. */
export class Pairing {
  /** The panel is open. */
  isVisible = false;
  #held: PairingSecret | undefined;

  constructor(private readonly now: () => number) {}

  get #current(): PairingSecret | undefined {
    if (this.#held?.deadline.hasPassed()) this.end();
    return this.#held;
  }

  /** Replaces the last link. */
  issue(): void {
    this.#newOffer();
  }

  issueLink(place: LinkTarget): PairingLink {
    return view(this.#newOffer(), place);
  }

  end(): void {
    this.#held = undefined;
  }

  /** Returns whether it made a new link. */
  renewIfVisible(): boolean {
    if (!this.isVisible || this.#current) return false;
    this.issue();
    return true;
  }

  /** Whether this is the link's secret or its code. It spends neither, and counts a wrong code. */
  matches(given: string): boolean {
    const current = this.#current;
    if (!current) return false;
    const code = normalizeCode(given);
    if (code === undefined) return secretsEqual(given, current.secret);
    if (current.wrongCodes >= LIMITS.wrongCodes) return false;
    if (secretsEqual(code, current.code)) return true;
    current.wrongCodes++;
    return false;
  }

  link(place: LinkTarget): PairingLink | undefined {
    const current = this.#current;
    return current && view(current, place);
  }

  #newOffer(): PairingSecret {
    const letters = Array.from({ length: CODE_LENGTH }, () => CODE_ALPHABET[randomInt(CODE_ALPHABET.length)]);
    const deadline = new Deadline(this.now() + LINK_TTL_MS, this.now);
    return (this.#held = { secret: newToken(), code: letters.join(''), wrongCodes: 0, deadline });
  }
}

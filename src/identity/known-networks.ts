import { isIP } from 'node:net';
import * as v from 'valibot';
import { errorCode, isLoopback, type Notify, sanitizeText } from '../common/index.js';
import { isStableAddress, isInSameSubnet, type LocalAddress, type Addressing } from '../network/index.js';
import { type Home, StoredFile } from '../store/index.js';
import { DAY_MS } from '../tls/internal.js';

const FILE = 'networks.json';
const MAX_KNOWN = 128;
/** How many earlier addresses a new certificate names, and for how long after their last use. */
const MAX_RECENT = 16;
const RECENT_MS = 90 * DAY_MS;
/** An adapter gets its IPv6 and IPv4 addresses a few seconds apart. Within this time they count as one network. */
const JOINING_MS = 60_000;

const Entry = v.object({
  address: v.pipe(
    v.string(),
    v.check((text) => isIP(text) !== 0 && !text.includes('%')),
  ),
  lastSeenAt: v.number(),
  /** The computer has been on another network since it first had this address. */
  hasLeft: v.optional(v.boolean(), false),
  /** A VPN can assign addresses from any range, so it is recognised by its adapter's name. */
  vpn: v.optional(v.string()),
});
type Entry = v.InferOutput<typeof Entry>;

const Contents = v.object({ addresses: v.array(Entry) });

function vpnOf({ kind, adapter }: LocalAddress): string | undefined {
  return kind === 'vpn' ? adapter.replace(/(?<!\d)\d+$/, '') : undefined;
}

function isSameNetwork(entry: Entry, local: LocalAddress, { network }: Addressing): boolean {
  const isSameVpn = entry.vpn !== undefined && entry.vpn === vpnOf(local);
  return isSameVpn || isInSameSubnet(local.address, entry.address, network);
}

/**
 * Remembers the addresses that this computer has had, in order to recognise networks. No file is written until it
 * gets an address that its certificate does not name: until then the certificate is the record.
 */
export class KnownNetworks {
  readonly #file: StoredFile<typeof Contents>;
  #entries: Entry[] | undefined;
  #isStored = false;
  #isReadOnly = false;
  #last: { addressing: Addressing; at: number } | undefined;
  readonly #joining = new Map<string, number>();

  constructor(
    home: Home,
    private readonly notify: Notify,
    private readonly now: () => number,
  ) {
    this.#file = new StoredFile(home, FILE, Contents, 'Delete it.');
  }

  /** Call with a certificate's names before it is served or replaced. */
  seedFromCertificate(names: string[]): void {
    if (this.#known.length > 0) return;
    const addresses = names.filter((name) => isIP(name) && !isLoopback(name));
    this.#entries = addresses.map((address) => ({ address, lastSeenAt: this.now(), hasLeft: false }));
  }

  /** The addresses that a new certificate should still name, latest first. */
  recentAddresses(): string[] {
    return this.#known
      .filter(({ address, lastSeenAt }) => isStableAddress(address) && this.now() - lastSeenAt < RECENT_MS)
      .slice(0, MAX_RECENT)
      .map(({ address }) => address);
  }

  /** Whether the computer has come back to the network of this address from another. */
  isRevisited(address: string, addressing: Addressing): boolean {
    const local = addressing.network.addresses.find((other) => other.address === address);
    return (
      local !== undefined &&
      this.#known.some((entry) => entry.hasLeft && isSameNetwork(entry, local, addressing))
    );
  }

  /**
   * Records the current addresses, and notifies the user if they belong to a new network. Call while the server is
   * on.
   */
  update(addressing: Addressing): void {
    const now = this.now();
    if (this.#last?.addressing === addressing && Math.abs(now - this.#last.at) < DAY_MS) return;
    this.#last = { addressing, at: now };
    const current = addressing.network.addresses.filter(({ kind }) => kind !== 'virtual');
    if (current.length === 0) return;
    const before = this.#known;
    if (before.length > 0 && !addressing.bound) this.#notifyIfNew(current, addressing);

    const isOnCurrentNetwork = (entry: Entry): boolean =>
      current.some((local) => isSameNetwork(entry, local, addressing));
    // Temporary IPv6 addresses rotate, so only the first one seen on each network is recorded.
    const isUsed = (entry: Entry): boolean =>
      isIP(entry.address) === 6
        ? isOnCurrentNetwork(entry)
        : current.some(({ address }) => address === entry.address);
    const isRecorded = (local: LocalAddress): boolean =>
      before.some((entry) =>
        isIP(local.address) === 6 && local.address !== addressing.link
          ? isInSameSubnet(local.address, entry.address, addressing.network)
          : entry.address === local.address,
      );
    const added = current
      .filter((local) => !isRecorded(local))
      .map((local) => ({ address: local.address, lastSeenAt: now, hasLeft: false, vpn: vpnOf(local) }));
    const stillUsed = before.filter(isUsed).map((entry) => ({
      ...entry,
      lastSeenAt: Math.abs(now - entry.lastSeenAt) < DAY_MS ? entry.lastSeenAt : now,
      vpn: current.filter(({ address }) => address === entry.address).map(vpnOf)[0] ?? entry.vpn,
    }));
    const others = before
      .filter((entry) => !isUsed(entry))
      .map((entry) => ({ ...entry, hasLeft: entry.hasLeft || !isOnCurrentNetwork(entry) }));
    this.#entries = [...added, ...stillUsed, ...others].slice(0, MAX_KNOWN);
    const hasChanged = JSON.stringify(this.#entries) !== JSON.stringify(before);
    if (this.#isStored ? hasChanged : added.length > 0) this.#save();
  }

  /** An unreadable file is treated as empty. At worst the user gets one extra notification. */
  get #known(): Entry[] {
    try {
      if (!this.#entries) {
        const stored = this.#file.read();
        this.#isStored = stored !== undefined;
        this.#entries = stored?.addresses ?? [];
      }
      return this.#entries;
    } catch (error) {
      this.#isReadOnly = errorCode(error) === 'newer_format';
      return (this.#entries = []);
    }
  }

  #notifyIfNew(current: LocalAddress[], addressing: Addressing): void {
    const newAddresses = [...new Set(current.map(({ adapter }) => adapter))].flatMap((adapter) => {
      const all = current.filter((local) => local.adapter === adapter);
      const ipv4 = all.filter(({ address }) => isIP(address) === 4);
      const identifying = ipv4.length > 0 ? ipv4 : all;
      const joinedAt = this.#joining.get(adapter);
      if (ipv4.length > 0) this.#joining.delete(adapter);
      if (identifying.some((local) => this.#known.some((entry) => isSameNetwork(entry, local, addressing))))
        return [];
      if (joinedAt !== undefined && Math.abs(this.now() - joinedAt) < JOINING_MS) return [];
      if (ipv4.length === 0) this.#joining.set(adapter, this.now());
      return identifying.slice(0, 1);
    });
    for (const { address, adapter } of newAddresses) {
      this.notify({
        title: 'Porchlight is on a new network',
        body: `It can be reached at ${address} (${sanitizeText(adapter)}). Only your devices and guests get in. Switch it off if you do not want it here.`,
        offersOff: true,
        address,
      });
    }
  }

  #save(): void {
    if (this.#isReadOnly) return;
    try {
      this.#file.write({ addresses: this.#entries });
      this.#isStored = true;
    } catch (error) {
      // It is remembered for this run, and saved with the next change.
      if (errorCode(error) !== 'not_saved') throw error;
    }
  }
}

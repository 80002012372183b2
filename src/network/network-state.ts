import { isIP } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { isLoopback, createWarning, type Warning } from '../common/index.js';
import { findLocalName } from './mdns-name.js';
import {
  addressesInUse,
  type AddressSettings,
  boundAddress,
  isInSameSubnet,
  linkAddress,
  type LocalAddress,
  namesToCertify,
  type NetworkSnapshot,
  createNetworkReader,
  usableAddresses,
} from './addresses.js';

/** The refreshes after a network change at which the mDNS name is looked up. A responder needs time to pick one. */
const LOOKUP_AT_REFRESHES = [0, 1, 3, 10, 40];
const LOOKUP_WAIT_MS = 200;

/** The addresses derived from the settings and the network. The object is reused until either changes. */
export interface Addressing extends AddressSettings {
  network: NetworkSnapshot;
  link: string;
  bound: string | undefined;
  choices: LocalAddress[];
  namesToCertify: string[];
  addressesInUse: string[];
  /** The server is bound to one address, and the computer does not currently have it. */
  isBoundAddressMissing: boolean;
}

function resolveAddressing({ listen, address }: AddressSettings, network: NetworkSnapshot): Addressing {
  const settings = { listen, address };
  const { addresses, unlisted = [], localName } = network;
  const bound = boundAddress(settings);
  const byName: LocalAddress[] = localName ? [{ address: localName, adapter: 'by name', kind: 'other' }] : [];
  const present = [...addresses.map((local) => local.address), ...unlisted];
  return {
    ...settings,
    network,
    link: linkAddress(settings, network),
    bound,
    choices: bound ? [] : [...usableAddresses(settings, network), ...byName],
    namesToCertify: namesToCertify(settings, network),
    addressesInUse: addressesInUse(settings, network),
    isBoundAddressMissing: bound !== undefined && !isLoopback(bound) && !present.includes(bound),
  };
}

/**
 * The addresses at which this computer can be reached, given the current settings and the last network snapshot.
 */
export class NetworkState {
  network: NetworkSnapshot;
  readonly #read: () => NetworkSnapshot;
  readonly #usesSystem: boolean;
  #lastRead: NetworkSnapshot;
  #addressing: Addressing | undefined;
  #refreshCount = 0;
  #pendingLookup: Promise<void> | undefined;

  /** `read` replaces the system's network information, and disables the mDNS lookup. */
  constructor(
    private readonly settings: () => AddressSettings,
    read?: () => NetworkSnapshot,
  ) {
    this.#read = read ?? createNetworkReader();
    this.#usesSystem = !read;
    this.network = this.#lastRead = this.#read();
  }

  refresh(): void {
    const seen = this.#read();
    if (seen !== this.#lastRead) {
      this.#lastRead = seen;
      this.#refreshCount = 0;
      const isKept = this.#usesSystem && seen.addresses.length > 0;
      this.network = isKept ? { ...seen, localName: this.network.localName } : seen;
    }
    if (this.bound) this.#refreshCount = 0;
    else if (LOOKUP_AT_REFRESHES.includes(this.#refreshCount++)) this.#lookUpLocalName();
  }

  /** Looks up `NAME.local` now. It waits only briefly; a slower result is applied when it arrives. */
  async refreshLocalName(): Promise<void> {
    this.#lookUpLocalName();
    if (!this.#pendingLookup) return;
    const timeout = new AbortController();
    await Promise.race([this.#pendingLookup, sleep(LOOKUP_WAIT_MS, undefined, timeout)]);
    timeout.abort();
  }

  get addressing(): Addressing {
    const settings = this.settings();
    const last = this.#addressing;
    const isSame =
      last?.network === this.network && last.listen === settings.listen && last.address === settings.address;
    return isSame ? last : (this.#addressing = resolveAddressing(settings, this.network));
  }

  /** The address in links. */
  get address(): string {
    return this.addressing.link;
  }

  /** The host to bind, or undefined for every IPv4 and IPv6 interface. */
  get listenHost(): string | undefined {
    const { listen } = this.settings();
    return listen === 'all' ? undefined : listen;
  }

  /** The host on which to check that a port is free. A missing address cannot be bound, so loopback is used. */
  get portCheckHost(): string | undefined {
    return this.addressing.isBoundAddressMissing ? '127.0.0.1' : this.listenHost;
  }

  /** The bound address, if the server listens on only one. */
  get bound(): string | undefined {
    return this.addressing.bound;
  }

  /** The addresses that the user can choose for links. Empty if the server listens on only one. */
  get choices(): LocalAddress[] {
    return this.addressing.choices;
  }

  /** The entries of `wanted` that `names` lacks. Private IPv6 addresses rotate, so one per subnet is enough. */
  missingFrom(names: string[], wanted: string[]): string[] {
    const { link, network } = this.addressing;
    const hasSibling = (name: string): boolean =>
      name !== link && isIP(name) === 6 && names.some((other) => isInSameSubnet(name, other, network));
    return wanted.filter((name) => !names.includes(name) && !hasSibling(name));
  }

  /** Warnings that apply while the server is on. */
  *warnings(): Generator<Warning> {
    const { link, address: chosen, bound, network } = this.addressing;
    const { localName = chosen } = network;
    if (bound) return;
    if (chosen.endsWith('.local') && chosen !== localName) {
      const message = `Links use ${chosen}, but on this network the computer is called ${localName}. If they fail, choose that name.`;
      yield createWarning('name_changed', message);
    }
    if (chosen === link) return;
    if (network.addresses.every(({ kind }) => kind === 'virtual')) {
      yield createWarning(
        'no_network',
        'This computer is not on a network. Connect it to the same Wi-Fi as your phone.',
        true,
      );
    } else if (chosen !== 'auto') {
      yield createWarning('address_gone', `The chosen address ${chosen} is gone. Links use ${link} for now.`);
    }
  }

  #lookUpLocalName(): void {
    if (!this.#usesSystem || this.bound) return;
    this.#pendingLookup ??= findLocalName(this.network).then((localName) => {
      this.#pendingLookup = undefined;
      if (localName !== this.network.localName) this.network = { ...this.network, localName };
    });
  }
}

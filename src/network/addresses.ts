import { isIP } from 'node:net';
import { hostname, networkInterfaces } from 'node:os';
import ipaddr from 'ipaddr.js';
import { isLoopback, isWildcardAddress } from '../common/index.js';
import { normalizeDnsName, normalizeIp } from '../tls/internal.js';

/** The settings that say where to listen, and which address to put in links. */
export interface AddressSettings {
  listen: string;
  address: string;
}

/** Ordered by how likely a phone is to reach them. */
const ADAPTER_KINDS = ['physical', 'other', 'vpn', 'virtual'] as const;

export interface LocalAddress {
  address: string;
  adapter: string;
  kind: (typeof ADAPTER_KINDS)[number];
}

/** The computer's names and addresses at one moment. */
export interface NetworkSnapshot {
  /** Best first. */
  addresses: LocalAddress[];
  hostName: string;
  /** The length of each address's network prefix, where the system gives it. */
  prefixes?: Partial<Record<string, number>>;
  /** Addresses that can be bound but cannot be used in a link. */
  unlisted?: string[];
  /** `NAME.local`, if the system answers for one. */
  localName?: string;
}

const VIRTUAL =
  /^(docker|br-|veth(?!ernet)|virbr|vboxnet|vmnet|vnic|lx[cd]|incus|cni|flannel|cali|podman|bridge|awdl|llw)|^vEthernet \((Default Switch|nat|DockerNAT)\)|wsl|hyper-v|virtualbox|vmware/i;
const VPN =
  /^(tun|tap|utun|wg|tailscale|zt|zerotier|ppp|ipsec|nordlynx|proton|cscotun|gpd)|vpn|wireguard|mullvad/i;
/** Any other `vEthernet` is an external Hyper-V switch, which has the computer's real LAN address. */
const PHYSICAL = /^(en|eth|vEthernet|wl|wi-?fi|br\d|bond)/i;

function adapterKind(adapter: string, address: string, mac: string): LocalAddress['kind'] {
  const range = ipaddr.parse(address).range();
  // On Windows, VirtualBox's adapter has an ordinary name such as "Ethernet 2", so it is recognized by its MAC.
  if (VIRTUAL.test(adapter) || mac.startsWith('0a:00:27') || range === 'linkLocal') return 'virtual';
  if (VPN.test(adapter)) return 'vpn';
  return PHYSICAL.test(adapter) ? 'physical' : 'other';
}

export function rankAddresses(adapters: ReturnType<typeof networkInterfaces>): LocalAddress[] {
  const found = Object.entries(adapters).flatMap(([adapter, entries = []]) =>
    entries.flatMap(({ address: raw, internal, mac }) => {
      const address = normalizeIp(raw);
      // A link-local IPv6 address needs a zone, which a URL cannot carry.
      if (!address || internal || /^fe[89ab].:/.test(address)) return [];
      return [{ address, adapter, kind: adapterKind(adapter, address, mac) }];
    }),
  );
  const rank = ({ kind, address }: LocalAddress): number => ADAPTER_KINDS.indexOf(kind) * 10 + isIP(address);
  return found.sort((a, b) => rank(a) - rank(b));
}

function describeNetwork(adapters: ReturnType<typeof networkInterfaces>, hostName: string): NetworkSnapshot {
  const addresses = rankAddresses(adapters);
  const prefixes: NetworkSnapshot['prefixes'] = {};
  for (const { address, cidr } of Object.values(adapters).flatMap((entries = []) => entries))
    prefixes[normalizeIp(address) ?? address] = cidr ? Number(cidr.split('/')[1]) : undefined;
  const unlisted = Object.keys(prefixes).filter((one) => !addresses.some(({ address }) => address === one));
  return { addresses, hostName, prefixes, unlisted };
}

/** Returns a reader whose result is the same object until the network changes. */
export function createNetworkReader(): () => NetworkSnapshot {
  let last: { serialized: string; network: NetworkSnapshot } | undefined;
  return () => {
    let adapters = {};
    try {
      adapters = networkInterfaces();
    } catch {
      // Some sandboxes refuse to list adapters. Loopback still works there.
    }
    const hostName = hostname();
    const serialized = JSON.stringify([adapters, hostName]);
    if (last?.serialized !== serialized) last = { serialized, network: describeNetwork(adapters, hostName) };
    return last.network;
  };
}

/** Whether `other` is in the same subnet as `address`, which is one of this computer's. */
export function isInSameSubnet(
  address: string,
  other: string,
  { prefixes }: Pick<NetworkSnapshot, 'prefixes'>,
): boolean {
  if (isIP(address) !== isIP(other)) return false;
  // An address that is handed out alone, as /32 or /128, still comes from a pool.
  const bits = isIP(address) === 4 ? Math.min(prefixes?.[address] ?? 24, 24) : 64;
  return ipaddr.parse(other).match(ipaddr.parse(address), bits);
}

/** Public IPv6 addresses change daily, by design. */
export function isStableAddress(address: string): boolean {
  return isIP(address) === 4 || ipaddr.parse(address).range() === 'uniqueLocal';
}

/** The host name, its first label and `NAME.local`, in forms that a certificate can hold. */
function ownNames(hostName: string): string[] {
  const labels = hostName.split('.').map((label) => {
    const hyphenated = label.replace(/['’]/g, '').replace(/[^\p{L}\p{M}\p{N}-]+/gu, '-');
    return hyphenated.slice(0, 63).replace(/^-+|(?<!-)-+$/g, '');
  });
  const [first = ''] = labels;
  const names = [labels.join('.'), first, `${first}.local`].map(normalizeDnsName);
  return [...new Set(names.filter((name) => name !== undefined))];
}

/** The bound address, or undefined if the server listens on every interface. */
export function boundAddress({ listen }: AddressSettings): string | undefined {
  return listen === 'all' || isWildcardAddress(listen) ? undefined : listen;
}

/** The addresses that can be used in a link. */
export function usableAddresses(settings: AddressSettings, { addresses }: NetworkSnapshot): LocalAddress[] {
  return settings.listen === '0.0.0.0' ? addresses.filter(({ address }) => isIP(address) === 4) : addresses;
}

/** The address used in links. While the chosen one is missing, the best available address is used instead. */
export function linkAddress(settings: AddressSettings, network: NetworkSnapshot): string {
  const { address: chosen } = settings;
  const usable = usableAddresses(settings, network).map(({ address }) => address);
  const isAvailable = chosen !== 'auto' && (!isIP(chosen) || isLoopback(chosen) || usable.includes(chosen));
  return boundAddress(settings) ?? (isAvailable ? chosen : (usable[0] ?? '127.0.0.1'));
}

/** The computer's host names, normalized for use in a certificate. */
export function hostNames({ hostName, localName }: NetworkSnapshot): string[] {
  return [...new Set([...ownNames(hostName), ...(localName ? [localName] : [])])];
}

/** The addresses and names that a new certificate should cover. */
export function namesToCertify(settings: AddressSettings, network: NetworkSnapshot): string[] {
  const addresses = network.addresses.map(({ address }) => address);
  return [...new Set([linkAddress(settings, network), ...addresses, ...hostNames(network)])];
}

/** The addresses that warrant a warning if the certificate does not cover them. */
export function addressesInUse(settings: AddressSettings, network: NetworkSnapshot): string[] {
  const others = boundAddress(settings) ? [] : usableAddresses(settings, network);
  const stable = others.filter(({ address, kind }) => kind !== 'virtual' && isStableAddress(address));
  return [...new Set([linkAddress(settings, network), ...stable.map(({ address }) => address)])];
}

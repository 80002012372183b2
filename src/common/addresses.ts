import { isIPv6 } from 'node:net';
import ipaddr from 'ipaddr.js';
import { normalizeIp } from '../tls/internal.js';

/** The key that per-address limits count by: an IPv4 address, or the /64 of an IPv6 one, since one host owns all of that. */
export function rateLimitKey(address: string): string {
  if (!isIPv6(address)) return address;
  return `${ipaddr.IPv6.parse(address).parts.slice(0, 4).join(':')}/64`;
}

/** Takes an IP address, with or without brackets, or a lower-case name. Never asks DNS. */
export function isLoopback(host: string): boolean {
  const ip = normalizeIp(host);
  return ip ? ipaddr.parse(ip).range() === 'loopback' : host === 'localhost' || host.endsWith('.localhost');
}

export function isWildcardAddress(host: string): boolean {
  const ip = normalizeIp(host);
  return ip === '0.0.0.0' || ip === '::';
}

export function httpsOrigin(host: string, port: number): string {
  return `https://${isIPv6(host) ? `[${host}]` : host}:${port}`;
}

import { isIP } from 'node:net';
import { domainToASCII } from 'node:url';
import ipaddr from 'ipaddr.js';

const LABEL = /^[a-z0-9]([a-z0-9-]{0,61}[a-z0-9])?$/;

/** The canonical form of an IP address, without brackets or zone. Undefined if the text is not an address. */
export function normalizeIp(text: string): string | undefined {
  const bare = text.replace(/^\[(.*)\]$/, '$1').replace(/%.*/, '');
  return isIP(bare) ? ipaddr.process(bare).toString() : undefined;
}

/** A host name in the form that certificates use (lower case, punycode). Undefined if it is not valid there. */
export function normalizeDnsName(text: string): string | undefined {
  if (/[\s/\\?#%:@]/.test(text)) return undefined;
  const name = domainToASCII(text).replace(/\.$/, '');
  const isValid = name.length <= 253 && !isIP(name) && name.split('.').every((label) => LABEL.test(label));
  return isValid ? name : undefined;
}

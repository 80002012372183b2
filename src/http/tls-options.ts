import { createSecureContext, type SecureContextOptions } from 'node:tls';

export interface KeyPair {
  cert: string;
  key: string;
}

/** Forward secrecy and AEAD only. AES-128 comes first, as in browsers, for its speed. */
const CIPHERS = [
  'TLS_AES_128_GCM_SHA256',
  'TLS_AES_256_GCM_SHA384',
  'TLS_CHACHA20_POLY1305_SHA256',
  ...['AES128-GCM-SHA256', 'AES256-GCM-SHA384', 'CHACHA20-POLY1305'].flatMap((cipher) => [
    `ECDHE-ECDSA-${cipher}`,
    `ECDHE-RSA-${cipher}`,
  ]),
].join(':');

/** Every client has one of these. The other groups would let a stranger make each handshake far dearer. */
const GROUPS = 'X25519:P-256';
const GROUPS_WITH_POST_QUANTUM = `X25519MLKEM768:${GROUPS}`;

let groups: string | undefined;

function supportedGroups(): string {
  try {
    createSecureContext({ ecdhCurve: GROUPS_WITH_POST_QUANTUM });
    return GROUPS_WITH_POST_QUANTUM;
  } catch {
    return GROUPS;
  }
}

export function secureContextOptions({ cert, key }: KeyPair): SecureContextOptions {
  return {
    cert,
    key,
    minVersion: 'TLSv1.2',
    ciphers: CIPHERS,
    honorCipherOrder: true,
    ecdhCurve: (groups ??= supportedGroups()),
  };
}

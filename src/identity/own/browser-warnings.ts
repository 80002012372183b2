// Finds properties of a certificate that OpenSSL accepts but browsers refuse.
import type { X509Certificate } from 'node:crypto';
import { DAY_MS, describeCertificate } from '../../tls/internal.js';
import { itemAt, bytesOf, DerCodec, itemsOf, type Asn1Value } from './der.js';

const OID = {
  keyUsage: '2.5.29.15',
  basicConstraints: '2.5.29.19',
  extendedKeyUsage: '2.5.29.37',
  serverAuth: '1.3.6.1.5.5.7.3.1',
  rsaPss: '1.2.840.113549.1.1.10',
};

const REFUSED_SIGNATURES: Partial<Record<string, string>> = {
  '1.2.840.113549.1.1.2': 'MD2',
  '1.2.840.113549.1.1.3': 'MD4',
  '1.2.840.113549.1.1.4': 'MD5',
  '1.2.840.113549.1.1.5': 'SHA-1',
  '1.3.14.3.2.29': 'SHA-1',
  '1.2.840.10045.4.1': 'SHA-1',
  '1.2.840.10040.4.3': 'SHA-1',
  '1.2.840.113549.1.1.14': 'SHA-224',
  '1.2.840.10045.4.3.1': 'SHA-224',
  '2.16.840.1.101.3.4.3.2': 'DSA',
  '1.3.101.112': 'Ed25519',
  '1.3.101.113': 'Ed448',
};
const SHA3_SIGNATURE = /^2\.16\.840\.1\.101\.3\.4\.3\.(9|1[0-6])$/;

const KEY_NAMES: Partial<Record<string, string>> = {
  secp521r1: 'P-521',
  secp224r1: 'P-224',
  prime192v1: 'P-192',
  ed25519: 'Ed25519',
  ed448: 'Ed448',
  'rsa-pss': 'RSA-PSS',
  dsa: 'DSA',
};

const RSA_BITS = { min: 2048, max: 8192 };
const MAX_DAYS = 825;
const DIGITAL_SIGNATURE = 0x80;
const EXTENSIONS_TAG = 3;

/**
 * The TBSCertificate's fields, starting at the serial number. Version 1 certificates have no version field before
 * it.
 */
function fieldsOf(der: DerCodec, { raw }: X509Certificate): Asn1Value[] {
  const fields = itemsOf(itemAt(der.decode(raw), 0));
  return fields[0]?.constructed ? fields.slice(1) : fields;
}

function refusedKey(der: DerCodec, certificate: X509Certificate): string | undefined {
  const { asymmetricKeyType: type = 'unknown', asymmetricKeyDetails: details = {} } = certificate.publicKey;
  const { modulusLength: bits = 0, namedCurve = 'an unnamed curve' } = details;
  if (type === 'rsa') return bits < RSA_BITS.min || bits > RSA_BITS.max ? `RSA of ${bits} bits` : undefined;
  if (type !== 'ec') return KEY_NAMES[type] ?? type;
  if (!['prime256v1', 'secp384r1'].includes(namedCurve)) return KEY_NAMES[namedCurve] ?? namedCurve;
  const info = fieldsOf(der, certificate)[5];
  return info && itemAt(info, 0, 1).constructed ? 'explicit curve parameters' : undefined;
}

function refusedSignature(der: DerCodec, { raw }: X509Certificate): string | undefined {
  const algorithm = itemAt(der.decode(raw), 1);
  const id = der.oid(itemAt(algorithm, 0));
  // RSA-PSS leaves out the name of its hash when that is SHA-1.
  if (id === OID.rsaPss) return itemsOf(itemAt(algorithm, 1)).some(({ type }) => !type) ? undefined : 'SHA-1';
  return SHA3_SIGNATURE.test(id) ? 'SHA-3' : REFUSED_SIGNATURES[id];
}

function* serverCertificateProblems(der: DerCodec, leaf: X509Certificate): Generator<string> {
  const list = fieldsOf(der, leaf).find(({ type }, index) => index > 5 && type.valueOf() === EXTENSIONS_TAG);
  const extension = (id: string): Asn1Value | undefined => {
    const found = list && itemsOf(itemAt(list, 0)).find((item) => der.oid(itemAt(item, 0)) === id);
    return found && der.decode(bytesOf(itemAt(found, -1)));
  };
  const { names, notBefore, notAfter } = describeCertificate(leaf);
  if (names.length === 0)
    yield 'has no subject alternative name (SAN), so browsers do not accept it for any address. Get one that lists your names there.';
  const purposes = extension(OID.extendedKeyUsage);
  if (!purposes || !itemsOf(purposes).some((purpose) => der.oid(purpose) === OID.serverAuth)) {
    yield `lacks the extended key usage serverAuth, so ${purposes ? 'browsers' : "Apple's systems"} refuse it. Get one that is made for a server.`;
  }
  const constraints = extension(OID.basicConstraints);
  const [flag] = constraints ? itemsOf(constraints) : [];
  if (flag?.type === der.forge.asn1.Type.BOOLEAN && bytesOf(flag)[0])
    yield 'is a CA certificate (CA:TRUE), which Firefox refuses from a server. Get one with CA:FALSE.';
  const usage = extension(OID.keyUsage);
  if (usage && !((bytesOf(usage)[1] ?? 0) & DIGITAL_SIGNATURE))
    yield 'has a key usage without digitalSignature, which browsers refuse. Get one that includes it.';
  const days = Math.ceil((notAfter.getTime() - notBefore.getTime()) / DAY_MS);
  if (days > MAX_DAYS)
    yield `is valid for ${days} days, and Apple's systems refuse more than ${MAX_DAYS}. Get one with a shorter validity period.`;
}

function* algorithmProblems(der: DerCodec, certificate: X509Certificate): Generator<string> {
  const [key, signature] = [refusedKey(der, certificate), refusedSignature(der, certificate)];
  if (key)
    yield `has a key (${key}) that Chrome and other browsers refuse. Get one with P-256, P-384 or RSA of 2048 to 8192 bits.`;
  if (signature)
    yield `is signed with ${signature}, which browsers refuse. Get one that is signed with SHA-256.`;
}

/** Takes the server's certificate followed by its chain. Roots are not checked, since browsers use their own copy. */
export async function browserWarnings([leaf, ...chain]: X509Certificate[]): Promise<string[]> {
  if (!leaf) return [];
  const der = await DerCodec.load();
  const intermediates = chain.filter(({ subject, issuer }) => subject !== issuer);
  return [
    ...[...algorithmProblems(der, leaf), ...serverCertificateProblems(der, leaf)].map(
      (text) => `Your certificate ${text}`,
    ),
    ...intermediates
      .flatMap((one) => [...algorithmProblems(der, one)])
      .map((text) => `A certificate in your chain ${text}`),
  ];
}

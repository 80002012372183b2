import { createHash, createPublicKey, type KeyObject, randomBytes, sign, X509Certificate } from 'node:crypto';
import { isIP } from 'node:net';
import ipaddr from 'ipaddr.js';
import type { asn1 as Asn1 } from 'node-forge';

type Value = Asn1.Asn1;
type Encoder = ReturnType<typeof encoder>;

export const DAY_MS = 24 * 60 * 60 * 1000;

export interface CertificateSpec {
  commonName: string;
  publicKey: KeyObject;
  issuer: { commonName: string; privateKey: KeyObject };
  now: number;
  lifetimeMs: number;
  role: ServerRole | AuthorityRole;
}

interface ServerRole {
  /** DNS names and IP addresses, already normalised. */
  names: string[];
}

interface AuthorityRole {
  /** The maximum number of intermediate authorities below this one. */
  pathLength: number;
  /** DNS names and CIDR ranges. */
  permitted: string[];
  excluded: string[];
}

const OID = {
  commonName: '2.5.4.3',
  subjectKeyId: '2.5.29.14',
  keyUsage: '2.5.29.15',
  subjectAltName: '2.5.29.17',
  basicConstraints: '2.5.29.19',
  nameConstraints: '2.5.29.30',
  authorityKeyId: '2.5.29.35',
  extendedKeyUsage: '2.5.29.37',
  serverAuth: '1.3.6.1.5.5.7.3.1',
  ecdsaWithSha256: '1.2.840.10045.4.3.2',
  rsaWithSha256: '1.2.840.113549.1.1.11',
};

/** GeneralName's tags. */
const DNS_NAME = 2;
const IP_ADDRESS = 7;

/** The key identifier used in the identifier extensions and in common names. */
export function keyId(key: KeyObject): Buffer {
  const publicKey = key.type === 'private' ? createPublicKey(key) : key;
  const der = publicKey.export({ type: 'spki', format: 'der' });
  return createHash('sha256').update(der).digest().subarray(0, 20);
}

// eslint-disable-next-line @typescript-eslint/explicit-function-return-type -- `Encoder` is this type
function encoder(asn1: typeof Asn1) {
  const { UNIVERSAL, CONTEXT_SPECIFIC } = asn1.Class;
  const node = (kind: Asn1.Class, tag: number, content: Buffer | Value[]): Value => {
    const isList = Array.isArray(content);
    // eslint-disable-next-line @typescript-eslint/no-unsafe-enum-assignment -- context tags are any number
    return asn1.create(kind, tag, isList, isList ? content : content.toString('binary'));
  };
  const plain = (tag: Asn1.Type, content: Buffer | Value[]): Value => node(UNIVERSAL, tag, content);
  const sequence = (...items: Value[]): Value => plain(asn1.Type.SEQUENCE, items);
  const oid = (id: string): Value =>
    plain(asn1.Type.OID, Buffer.from(asn1.oidToDer(id).getBytes(), 'binary'));
  return {
    sequence,
    oid,
    tagged: (tag: number, content: Buffer | Value[]) => node(CONTEXT_SPECIFIC, tag, content),
    integer: (bytes: Buffer) => plain(asn1.Type.INTEGER, bytes),
    octets: (bytes: Buffer) => plain(asn1.Type.OCTETSTRING, bytes),
    bits: (bytes: Buffer, unused = 0) => plain(asn1.Type.BITSTRING, Buffer.from([unused, ...bytes])),
    yes: () => plain(asn1.Type.BOOLEAN, Buffer.of(0xff)),
    nothing: () => plain(asn1.Type.NULL, Buffer.alloc(0)),
    name: (commonName: string) => {
      const attribute = sequence(oid(OID.commonName), plain(asn1.Type.UTF8, Buffer.from(commonName)));
      return sequence(plain(asn1.Type.SET, [attribute]));
    },
    time: (at: number) => {
      const digits = new Date(at).toISOString().replace(/[-:T]|\.\d+/g, '');
      // RFC 5280, 4.1.2.5: two-digit years through 2049.
      return digits < '2050'
        ? plain(asn1.Type.UTCTIME, Buffer.from(digits.slice(2)))
        : plain(asn1.Type.GENERALIZEDTIME, Buffer.from(digits));
    },
    decode: (der: Buffer) => asn1.fromDer(der.toString('binary')),
    encode: (value: Value) => Buffer.from(asn1.toDer(value).getBytes(), 'binary'),
  };
}

/** Takes a DNS name, an IP address, or a CIDR range, which is written as an address and its mask. */
function generalName(der: Encoder, name: string): Value {
  const [address = '', prefix] = name.split('/');
  if (!isIP(address)) return der.tagged(DNS_NAME, Buffer.from(name));
  const family = isIP(address) === 4 ? ipaddr.IPv4 : ipaddr.IPv6;
  const mask = prefix ? family.subnetMaskFromPrefixLength(Number(prefix)).toByteArray() : [];
  return der.tagged(IP_ADDRESS, Buffer.from([...ipaddr.parse(address).toByteArray(), ...mask]));
}

function extension(der: Encoder, id: string, value: Value, critical = false): Value {
  return der.sequence(der.oid(id), ...(critical ? [der.yes()] : []), der.octets(der.encode(value)));
}

function serverExtensions(der: Encoder, { names }: ServerRole, isRsa: boolean): Value[] {
  return [
    // CA:FALSE, since Firefox refuses an authority as a server. Apple requires the names and serverAuth.
    extension(der, OID.basicConstraints, der.sequence(), true),
    // digitalSignature, and for RSA keyEncipherment too.
    extension(der, OID.keyUsage, isRsa ? der.bits(Buffer.of(0xa0), 5) : der.bits(Buffer.of(0x80), 7), true),
    extension(der, OID.subjectAltName, der.sequence(...names.map((name) => generalName(der, name)))),
  ];
}

function authorityExtensions(der: Encoder, { pathLength, permitted, excluded }: AuthorityRole): Value[] {
  const subtrees = [permitted, excluded].flatMap((names, tag) =>
    names.length > 0
      ? [
          der.tagged(
            tag,
            names.map((name) => der.sequence(generalName(der, name))),
          ),
        ]
      : [],
  );
  return [
    extension(der, OID.basicConstraints, der.sequence(der.yes(), der.integer(Buffer.of(pathLength))), true),
    // keyCertSign and cRLSign.
    extension(der, OID.keyUsage, der.bits(Buffer.of(0x06), 1), true),
    extension(der, OID.nameConstraints, der.sequence(...subtrees), true),
  ];
}

function extensions(der: Encoder, { publicKey, issuer, role }: CertificateSpec): Value[] {
  return [
    extension(der, OID.subjectKeyId, der.octets(keyId(publicKey))),
    extension(der, OID.authorityKeyId, der.sequence(der.tagged(0, keyId(issuer.privateKey)))),
    extension(der, OID.extendedKeyUsage, der.sequence(der.oid(OID.serverAuth))),
    ...('names' in role
      ? serverExtensions(der, role, publicKey.asymmetricKeyType === 'rsa')
      : authorityExtensions(der, role)),
  ];
}

/** Firefox blocks a repeated issuer and serial, and some parsers fail on a leading zero or a sign bit. */
function newSerial(): Buffer {
  const serial = randomBytes(16);
  serial[0] = (serial.readUInt8(0) % 0x7f) + 1;
  return serial;
}

/** Returns PEM. node-forge signs only with RSA, so it does the encoding and `node:crypto` the signature. */
export async function signCertificate(spec: CertificateSpec): Promise<string> {
  const der = encoder((await import('node-forge')).default.asn1);
  const algorithm =
    spec.issuer.privateKey.asymmetricKeyType === 'rsa'
      ? der.sequence(der.oid(OID.rsaWithSha256), der.nothing())
      : der.sequence(der.oid(OID.ecdsaWithSha256));
  const body = der.sequence(
    der.tagged(0, [der.integer(Buffer.of(2))]),
    der.integer(newSerial()),
    algorithm,
    der.name(spec.issuer.commonName),
    // A day early, for phones whose clock is behind.
    der.sequence(der.time(spec.now - DAY_MS), der.time(spec.now + spec.lifetimeMs)),
    der.name(spec.commonName),
    der.decode(spec.publicKey.export({ type: 'spki', format: 'der' })),
    der.tagged(3, [der.sequence(...extensions(der, spec))]),
  );
  const signature = sign('sha256', der.encode(body), spec.issuer.privateKey);
  return new X509Certificate(der.encode(der.sequence(body, algorithm, der.bits(signature)))).toString();
}

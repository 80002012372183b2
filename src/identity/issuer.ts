import { isIP } from 'node:net';
import type { Addressing, NetworkState } from '../network/index.js';
import {
  type CertificateAuthority,
  type Certificate,
  type GenerateOptions,
  issueCertificate,
  issuerOf,
  maySignFor,
} from '../tls/internal.js';
import { isNotYetValid } from './validity.js';
import type { KnownNetworks } from './known-networks.js';
import type { PublicCertificate } from './views.js';

/** Makes certificates for where this computer is, and where it has lately been. */
export class CertificateIssuer {
  #complete: { certificate: PublicCertificate; place: Addressing } | undefined;

  constructor(
    private readonly whereabouts: NetworkState,
    private readonly networks: KnownNetworks,
    private readonly now: () => number,
  ) {}

  /** Whether trusted mode's certificate lacks a name that it could have. Not while the clock is before it. */
  isMissingNames(certificate: PublicCertificate): boolean {
    const { authority, names } = certificate;
    if (!authority || isNotYetValid(certificate, this.now())) return false;
    const { addressing: place } = this.whereabouts;
    if (this.#complete?.certificate === certificate && this.#complete.place === place) return false;
    const wanted = place.namesToCertify.filter((name) => maySignFor(authority, name));
    if (this.whereabouts.missingFrom(names, wanted).length > 0) return true;
    this.#complete = { certificate, place };
    return false;
  }

  async issue(
    options: GenerateOptions,
    signer?: CertificateAuthority & { key: string },
  ): Promise<Certificate> {
    await this.whereabouts.refreshLocalName();
    // A computer's name may come from the network that it is on, so all that the root allows are kept.
    const all = [
      ...this.whereabouts.addressing.namesToCertify,
      ...this.networks.recentAddresses(),
      ...(signer?.names ?? []),
    ];
    // One name outside the constraints would make the whole certificate invalid.
    const names = all.filter((name) => !signer || maySignFor(signer, name));
    const extraIps = names.filter((name) => isIP(name));
    const extraNames = names.filter((name) => !isIP(name));
    return issueCertificate(
      { ...options, extraIps, extraNames, now: this.now },
      signer && issuerOf(signer.key),
    );
  }
}

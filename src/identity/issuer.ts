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

/** Issues certificates for this computer's current and recent addresses and names. */
export class CertificateIssuer {
  /** The last pair found to need no reissue, so that the check is not repeated. */
  #complete: { certificate: PublicCertificate; addressing: Addressing } | undefined;

  constructor(
    private readonly networkState: NetworkState,
    private readonly networks: KnownNetworks,
    private readonly now: () => number,
  ) {}

  /** Whether a trusted-mode certificate omits a current name that the root permits. False if it is not yet valid. */
  isMissingNames(certificate: PublicCertificate): boolean {
    const { authority, names } = certificate;
    if (!authority || isNotYetValid(certificate, this.now())) return false;
    const { addressing } = this.networkState;
    if (this.#complete?.certificate === certificate && this.#complete.addressing === addressing) return false;
    const wanted = addressing.namesToCertify.filter((name) => maySignFor(authority, name));
    if (this.networkState.missingFrom(names, wanted).length > 0) return true;
    this.#complete = { certificate, addressing };
    return false;
  }

  async issue(
    options: GenerateOptions,
    signer?: CertificateAuthority & { key: string },
  ): Promise<Certificate> {
    await this.networkState.refreshLocalName();
    // The host name may depend on the network, so every name that the root permits is included.
    const all = [
      ...this.networkState.addressing.namesToCertify,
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

import { createWarning, type Warning } from '../common/index.js';
import type { NetworkState } from '../network/index.js';
import { maySignFor } from '../tls/internal.js';
import { formatDate, isNotYetValid, isExpiring } from './validity.js';
import type { KnownNetworks } from './known-networks.js';
import { describeRoot, type PublicCertificate } from './views.js';

/** Warnings about a certificate or root that is not yet valid or is about to expire. */
export function* dateWarnings(certificate: PublicCertificate, now: number): Generator<Warning, void> {
  const { authority, source, notBefore, notAfter } = certificate;
  const root = authority && describeRoot(authority);
  const early = (what: string, from: Date, remedy: string): Warning => {
    const message = `${what} is not valid until ${formatDate(from)}, and this computer's clock says ${formatDate(new Date(now))}. Set the clock. If it is right, ${remedy}.`;
    return createWarning('certificate_not_yet_valid', message, true);
  };
  if (root && isNotYetValid(root, now)) {
    yield early(
      "Trusted mode's root",
      root.notBefore,
      'turn trusted mode off and on, then install the new root',
    );
  } else if (isNotYetValid(certificate, now)) {
    const remedy = source === 'own' ? 'get another certificate' : 'run "porchlight cert reissue"';
    yield early('The certificate', notBefore, remedy);
  }
  if (root && isExpiring(root, now)) {
    const message = `Trusted mode's root is valid until ${formatDate(root.notAfter)}. Turn trusted mode off and on, then install the new root.`;
    yield createWarning('root_expiring', message, true);
  }
  if (source === 'own' && isExpiring(certificate, now)) {
    const message = `Your certificate is valid until ${formatDate(notAfter)}. Renew its files: Porchlight reads them again by itself.`;
    yield createWarning('certificate_expiring', message, true);
  }
}

/** Warnings about current addresses and names that the certificate does not cover. */
export function* nameWarnings(
  { authority, source, names }: PublicCertificate,
  networkState: NetworkState,
  networks: KnownNetworks,
): Generator<Warning, void> {
  const { addressing } = networkState;
  if (authority) {
    const leftOut = addressing.namesToCertify.filter((name) => !maySignFor(authority, name));
    if (leftOut.length === 0) return;
    const message = `Trusted mode leaves out ${leftOut.join(', ')}: its root is only for private addresses and ${authority.names.join(', ')}. Use one of those.`;
    yield createWarning('left_out', message, leftOut.includes(addressing.link));
  } else if (source !== 'own' && !addressing.isBoundAddressMissing) {
    // A reissue was offered on the first visit to this network. A user who returns without one has declined it.
    const unnamed = networkState
      .missingFrom(names, addressing.addressesInUse)
      .filter((address) => !networks.isRevisited(address, addressing));
    if (unnamed.length === 0) return;
    const message = `The certificate does not name ${unnamed.join(', ')}. Reissue it ("porchlight cert reissue"): the fingerprint changes, the pin stays.`;
    yield createWarning('address_not_named', message, unnamed.includes(addressing.link));
  }
}

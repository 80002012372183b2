import type { X509Certificate } from 'node:crypto';
import { type Notify, PorchlightError, createWarning, type Warning } from '../common/index.js';
import { hostNames, type Addressing, type NetworkState } from '../network/index.js';
import type { Home, Settings } from '../store/index.js';
import {
  type CertificateAuthority,
  createAuthority,
  describeCertificate,
  type GenerateOptions,
  type KeyType,
  parseCertificate,
} from '../tls/internal.js';
import { chooseByDate, isCurrent } from './validity.js';
import {
  CERTIFICATE_FILE,
  certificateFileName,
  filesToInstall,
  readCertificate,
  readCertificateIfValid,
  removeCertificates,
  backUpIfDamaged,
  TRUSTED_FILE,
  withHistory,
} from './certificate-files.js';
import type { Identity } from './identity.js';
import { CertificateIssuer } from './issuer.js';
import { KnownNetworks } from './known-networks.js';
import { OwnCertificateWatcher } from './own/watcher.js';
import type { OwnCertificateFiles } from './own/read.js';
import type { PublicCertificate, ServedCertificate } from './views.js';
import { dateWarnings, nameWarnings } from './warnings.js';

interface CertificateManagerOptions {
  home: Home;
  identity: Identity;
  /** The files given with `--tls-cert` and `--tls-key`, if any. */
  own: OwnCertificateFiles | undefined;
  settings: () => Pick<Settings, 'ephemeral' | 'keyStore'>;
  networkState: NetworkState;
  /** Called when the fingerprint changes without the user having asked for it. */
  onRenewal: (message: string) => void;
  notify: Notify;
  now: () => number;
}

const MAX_EPHEMERAL = 8;

function toPublicCertificate(
  certificate: string | X509Certificate,
  authority: CertificateAuthority | undefined,
): PublicCertificate {
  const leaf = certificate.toString();
  const cert = authority ? leaf + authority.intermediate + authority.root : leaf;
  return { ...describeCertificate(leaf), cert, source: authority ? 'trusted' : 'self-signed', authority };
}

function namesOf(certificate: X509Certificate | undefined): string[] {
  return certificate ? describeCertificate(certificate).names : [];
}

/** Decides which certificate the server presents, and issues, renews and replaces it. */
export class CertificateManager {
  /** The certificate in use. Undefined while the server is off. */
  served: ServedCertificate | undefined;
  /** Shown until the user next changes the certificate. */
  renewalNotice: string | undefined;
  readonly #networks: KnownNetworks;
  readonly #issuer: CertificateIssuer;
  readonly #own: OwnCertificateWatcher | undefined;
  /** The ephemeral certificates issued by this process, newest first. */
  #ephemerals: ServedCertificate[] = [];
  #nameWarningsCache:
    { certificate: PublicCertificate; addressing: Addressing; warnings: Warning[] } | undefined;

  constructor(private readonly options: CertificateManagerOptions) {
    const { home, notify, networkState, own, now } = options;
    this.#networks = new KnownNetworks(home, notify, now);
    this.#issuer = new CertificateIssuer(networkState, this.#networks, now);
    this.#own = own && new OwnCertificateWatcher(own, now);
  }

  /** The certificate in use, or the stored one while the server is off. Does not need the keychain. */
  current(): PublicCertificate | undefined {
    if (this.served || this.options.settings().ephemeral) return this.served;
    const authority = this.options.identity.read()?.trust;
    const file = readCertificate(this.options.home, authority);
    return file && (this.#choose(file, authority) ?? toPublicCertificate(file, authority));
  }

  *warnings(certificate: PublicCertificate): Generator<Warning> {
    const { networkState, now } = this.options;
    const { addressing } = networkState;
    if (this.renewalNotice) yield createWarning('certificate_renewed', this.renewalNotice);
    for (const text of this.served?.warnings ?? []) yield createWarning('certificate_note', text);
    const reloadProblem = this.served && this.#own?.problem;
    if (reloadProblem)
      yield createWarning(
        'certificate_kept',
        `The earlier certificate is still served. ${reloadProblem.message}`,
      );
    yield* dateWarnings(certificate, now());
    if (
      this.#nameWarningsCache?.certificate !== certificate ||
      this.#nameWarningsCache.addressing !== addressing
    ) {
      const warnings = [...nameWarnings(certificate, networkState, this.#networks)];
      this.#nameWarningsCache = { certificate, addressing, warnings };
    }
    yield* this.#nameWarningsCache.warnings;
  }

  /**
   * Loads the certificate to start with. Creates the identity if there is none, and renews a certificate that is
   * due.
   */
  async load(): Promise<ServedCertificate> {
    const { identity } = this.options;
    const settings = this.options.settings();
    if (this.#own) {
      const loaded = await this.#own.read();
      // The first start stores a certificate anyway: its presence distinguishes a lost identity from a new home.
      if (!settings.ephemeral && !identity.read()) await this.#loadStored();
      const master = settings.ephemeral ? undefined : (await identity.unlock(settings.keyStore)).master;
      return { ...loaded, source: 'own', cookieKey: master?.cookieKey };
    }
    return settings.ephemeral ? this.#issueEphemeral({}) : this.#loadStored();
  }

  /** Checks for changes in the network, the clock and the user's files. Returns a replacement if one is needed. */
  async refresh(): Promise<ServedCertificate | undefined> {
    const { served } = this;
    const { networkState, now } = this.options;
    if (!served) return undefined;
    this.#networks.update(networkState.addressing);
    if (this.#own) return this.#reloadOwn(this.#own, served);
    if (isCurrent(served, now()) && !this.#issuer.isMissingNames(served)) return undefined;
    const next =
      served.source === 'ephemeral'
        ? (chooseByDate(served, this.#ephemerals, now()) ??
          (await this.#issueEphemeral({ key: served.key }, this.#ephemerals)))
        : await this.#loadStored();
    return next.cert === served.cert ? undefined : next;
  }

  /** Issues a new certificate. The key, and so the pin, stays the same unless `newKey` is given. */
  async reissue(newKey: KeyType | undefined): Promise<ServedCertificate> {
    if (this.served?.source === 'ephemeral') {
      return this.#issueEphemeral(newKey ? { keyType: newKey } : { key: this.served.key });
    }
    this.requireStored();
    return this.reissueStored(newKey);
  }

  /** Replaces the stored certificates, whichever one is served. */
  async reissueStored(newKey: KeyType | undefined): Promise<ServedCertificate> {
    const { identity, home, settings, now } = this.options;
    const { record, master } = await identity.unlock(settings().keyStore);
    const { trust } = record;
    this.#networks.seedFromCertificate(namesOf(readCertificateIfValid(home, trust)));
    const made = await this.#issuer.issue(
      newKey ? { keyType: newKey } : { key: identity.unseal(master, 'tls key', record.sealedKey) },
    );
    const signer = trust && { ...trust, key: identity.unseal(master, 'intermediate key', trust.sealedKey) };
    const trusted = signer && (await this.#issuer.issue({ key: made.key }, signer));
    for (const authority of [undefined, trust]) backUpIfDamaged(home, authority);
    if (newKey) {
      const files = { [CERTIFICATE_FILE]: made.cert, ...(trusted && { [TRUSTED_FILE]: trusted.cert }) };
      // Remove the old certificates first. A crash then leaves a key without a certificate, which the next start
      // repairs.
      identity.write({ ...record, sealedKey: master.seal('tls key', made.key) }, files, () =>
        removeCertificates(home),
      );
    } else {
      const issued = [
        { ...made, authority: undefined },
        ...(trusted ? [{ ...trusted, authority: trust }] : []),
      ];
      home.write(filesToInstall(home, issued, now()));
    }
    return this.#loadStored();
  }

  /** Creates a root and an intermediate certificate, unless they exist already. */
  async enableTrustedMode(): Promise<ServedCertificate> {
    const { identity, home, networkState, now } = this.options;
    this.requireStored();
    const before = await this.#loadStored();
    if (before.authority) return before;
    const { record, master } = await identity.unlock(undefined);
    await networkState.refreshLocalName();
    const signer = await createAuthority(hostNames(networkState.network), now());
    const { cert } = await this.#issuer.issue({ key: before.key }, signer);
    const { key, ...authority } = signer;
    const trust = { ...authority, sealedKey: master.seal('intermediate key', key) };
    identity.write({ ...record, trust }, { [TRUSTED_FILE]: cert }, () => home.remove(TRUSTED_FILE));
    return this.#loadStored();
  }

  /**
   * Destroys the intermediate's key. Does not need the keychain. Returns a replacement certificate if one is needed.
   */
  async disableTrustedMode(): Promise<ServedCertificate | undefined> {
    const { identity, home } = this.options;
    const record = identity.read();
    if (record?.trust) identity.write({ ...record, trust: undefined }, {}, () => backUpIfDamaged(home));
    home.remove(TRUSTED_FILE);
    return this.served?.authority && this.#loadStored();
  }

  /** Throws if this run serves a certificate that is not the stored one. */
  requireStored(): void {
    const { own, settings } = this.options;
    if (own) {
      const message =
        'This run serves your own certificate (--tls-cert). Stop it, or start it without that flag.';
      throw new PorchlightError('own_certificate', message);
    }
    if (settings().ephemeral) {
      const message = 'With "ephemeral" on, no certificate is stored. Turn that off first.';
      throw new PorchlightError('ephemeral_certificate', message);
    }
  }

  async #reloadOwn(
    own: OwnCertificateWatcher,
    served: ServedCertificate,
  ): Promise<ServedCertificate | undefined> {
    const found = await own.read();
    if (found.warnings === served.warnings) return undefined;
    if (found.fingerprint !== served.fingerprint)
      this.options.onRenewal('Your certificate was renewed. New connections get the new one.');
    return { ...served, ...found };
  }

  async #issueEphemeral(
    options: GenerateOptions,
    earlier: ServedCertificate[] = [],
  ): Promise<ServedCertificate> {
    const made = {
      ...(await this.#issuer.issue(options)),
      source: 'ephemeral' as const,
      cookieKey: undefined,
    };
    this.#networks.seedFromCertificate(made.names);
    this.#ephemerals = [made, ...earlier].slice(0, MAX_EPHEMERAL);
    return made;
  }

  /** The stored certificate that is valid at the current time. Undefined if a new one must be issued. */
  #choose(file: X509Certificate, authority: CertificateAuthority | undefined): PublicCertificate | undefined {
    const all = withHistory(this.options.home, file, authority).map((one) =>
      toPublicCertificate(one, authority),
    );
    return chooseByDate(toPublicCertificate(file, authority), all, this.options.now());
  }

  async #loadStored(): Promise<ServedCertificate> {
    const { identity, home, settings, onRenewal, now } = this.options;
    const isFirst = !identity.read();
    const { record, master } = await identity.unlock(settings().keyStore);
    const { trust } = record;
    const secrets = {
      key: identity.unseal(master, 'tls key', record.sealedKey),
      cookieKey: master.cookieKey,
    };
    const file = readCertificate(home, trust, secrets.key);
    this.#networks.seedFromCertificate(namesOf(file));
    const chosen = file && this.#choose(file, trust);
    if (chosen && !this.#issuer.isMissingNames(chosen)) {
      if (chosen.fingerprint === file.fingerprint256) return { ...chosen, ...secrets };
      home.write({ [certificateFileName(trust)]: parseCertificate(chosen.cert).toString() });
      this.renewalNotice = undefined;
      if (!trust)
        onRenewal('The clock has changed, so an earlier certificate is back, with its fingerprint.');
      return { ...chosen, ...secrets };
    }

    const signer = trust && { ...trust, key: identity.unseal(master, 'intermediate key', trust.sealedKey) };
    const { cert, names } = await this.#issuer.issue({ key: secrets.key }, signer);
    home.write(filesToInstall(home, [{ cert, authority: trust }], now()));
    this.#networks.seedFromCertificate(names);
    // In trusted mode users compare the root's fingerprint, which does not change.
    if (!isFirst && !trust) {
      const reason = file ? 'it was about to expire' : 'its file was missing';
      this.renewalNotice = `The certificate was renewed, as ${reason}. Its fingerprint is new; the pin is the same.`;
      onRenewal(this.renewalNotice);
    }
    return { ...toPublicCertificate(cert, trust), ...secrets };
  }
}

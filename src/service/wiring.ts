import { Access } from '../access/index.js';
import { type Notify, type Report, SerialQueue } from '../common/index.js';
import type { StartDiskHelper } from '../folders/index.js';
import { keepTicksFast } from '../http/index.js';
import { Certificates, Identity } from '../identity/index.js';
import { type Network, Whereabouts } from '../network/index.js';
import { Shares } from '../shares/index.js';
import { Activity, type Home, type KeyStore, type Overrides, SettingsStore } from '../store/index.js';
import type { CertificatePaths } from '../tls/inner.js';
import { Events } from './events.js';
import { Server } from './server.js';
import { Upkeep } from './upkeep.js';

export interface ServiceOptions {
  home: Home;
  keychain: KeyStore;
  startDiskHelper: StartDiskHelper;
  /** The built phone page. */
  phoneFolder: string;
  overrides?: Overrides;
  ownCertificate?: CertificatePaths;
  now?: () => number;
  readNetwork?: () => Network;
}

/** The product on one home. Each part owns its state; commands and the snapshot pick the ones they need. */
export interface Parts {
  home: Home;
  now: () => number;
  events: Events;
  report: Report;
  settings: SettingsStore;
  activity: Activity;
  whereabouts: Whereabouts;
  identity: Identity;
  certificates: Certificates;
  access: Access;
  shares: Shares;
  server: Server;
  queue: SerialQueue;
  upkeep: Upkeep;
}

/** Makes the parts, and hands each the others that it uses. */
export function wire(options: ServiceOptions): Parts {
  keepTicksFast();
  const { home, keychain, phoneFolder, overrides = {}, ownCertificate: own, now = Date.now } = options;
  const events = new Events();
  const activity = new Activity(home, now);
  const report: Report = (event) => {
    activity.add(event);
    events.emit('activity', event);
    if (event.kind === 'revocation') setImmediate(() => server.door?.sweep());
    // A stranger can cause refusals at any rate. They show at the next refresh.
    if (event.kind !== 'refusal') events.emit('change');
  };
  const notify: Notify = (notice) => void events.emit('notice', notice);
  const onChange = (): void => void events.emit('change');
  const settings = new SettingsStore(home, overrides);
  const current = (): SettingsStore['current'] => settings.current;
  const whereabouts = new Whereabouts(current, options.readNetwork);
  const identity = new Identity(home, keychain);
  const onRenewal = (text: string): void => {
    report({ kind: 'change', text });
    events.emit('renewal', text);
  };
  const certificates = new Certificates({
    home,
    identity,
    own,
    settings: current,
    whereabouts,
    onRenewal,
    notify,
    now,
  });
  const access = new Access({ home, settings, report, now });
  const privatePaths = own ? [home.path, own.keyPath] : [home.path];
  const shares = new Shares({
    home,
    settings,
    whereabouts,
    privatePaths,
    startDiskHelper: options.startDiskHelper,
    report,
    notify,
    onChange,
    now,
  });
  const served = { home, settings, whereabouts, identity, certificates, access, shares, events };
  const server = new Server({ ...served, phoneFolder });
  const queue = new SerialQueue(() => {
    upkeep.sweep();
    activity.save();
    events.emit('change');
  });
  const upkeep = new Upkeep({ home, access, certificates, shares, server, queue, events });
  return { ...served, now, report, activity, server, queue, upkeep };
}

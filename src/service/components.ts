import { join } from 'node:path';
import { AccessControl } from '../access/index.js';
import { type Notify, type ReportActivity, SerialQueue } from '../common/index.js';
import type { StartDiskWorker, StartImageWorker } from '../folders/index.js';
import { CertificateManager, Identity } from '../identity/index.js';
import { Inspector } from '../inspector/index.js';
import { MessageStore } from '../messages/index.js';
import { type ListeningPort, type NetworkSnapshot, NetworkState } from '../network/index.js';
import { Shares } from '../shares/index.js';
import {
  ActivityLog,
  type Home,
  type KeyStore,
  type SettingsOverrides,
  SettingsStore,
} from '../store/index.js';
import type { CertificatePaths } from '../tls/internal.js';
import { ServiceEvents } from './events.js';
import { Maintenance } from './maintenance.js';
import { ServerController } from './server.js';

export interface ServiceOptions {
  home: Home;
  keychain: KeyStore;
  startDiskWorker: StartDiskWorker;
  startImageWorker: StartImageWorker;
  /** The folder of the built pages and scripts for browsers. */
  phoneAssetsDir: string;
  overrides?: SettingsOverrides;
  ownCertificate?: CertificatePaths;
  now?: () => number;
  readNetwork?: () => NetworkSnapshot;
  readListeningPorts?: () => Promise<ListeningPort[]>;
}

/** The long-lived objects of one home. Each owns its state; commands take the ones that they need. */
export interface Components {
  home: Home;
  now: () => number;
  events: ServiceEvents;
  report: ReportActivity;
  settings: SettingsStore;
  activity: ActivityLog;
  networkState: NetworkState;
  identity: Identity;
  certificates: CertificateManager;
  access: AccessControl;
  shares: Shares;
  inspector: Inspector;
  messages: MessageStore;
  server: ServerController;
  /** Changes run one at a time. */
  queue: SerialQueue;
  /** Revocations have their own, so that they never wait for a disk or the keychain. */
  revocationQueue: SerialQueue;
  maintenance: Maintenance;
}

/** Creates the components, and passes each one its dependencies. */
export function createComponents(options: ServiceOptions): Components {
  const { home, keychain, phoneAssetsDir, overrides = {}, ownCertificate: own, now = Date.now } = options;
  const events = new ServiceEvents();
  const activity = new ActivityLog(home, now);
  const report: ReportActivity = (event) => {
    activity.add(event);
    events.emit('activity', event);
    if (event.kind === 'revocation') setImmediate(() => server.listeners?.closeExpired());
    // A stranger can cause refusals at any rate. They show at the next refresh.
    if (event.kind !== 'refusal') events.emit('change');
  };
  const notify: Notify = (notice) => void events.emit('notice', notice);
  const onChange = (): void => void events.emit('change');
  const settings = new SettingsStore(home, overrides);
  const current = (): SettingsStore['current'] => settings.current;
  const networkState = new NetworkState(current, options.readNetwork);
  const identity = new Identity(home, keychain);
  const onRenewal = (text: string): void => {
    report({ kind: 'change', text });
    events.emit('renewal', text);
  };
  const certificates = new CertificateManager({
    home,
    identity,
    own,
    settings: current,
    networkState,
    onRenewal,
    notify,
    now,
  });
  const access = new AccessControl({ home, settings, report, now });
  const privatePaths = own ? [home.path, own.keyPath] : [home.path];
  const inspector = new Inspector({
    listShares: () => settings.current.shares,
    workerPath: join(phoneAssetsDir, '../source-map-worker.js'),
    onChange,
    now,
  });
  const messages = new MessageStore({
    onReceive: ({ id, from }) => events.emit('message', { id, from }),
    onChange,
    now,
  });
  const shares = new Shares({
    home,
    settings,
    networkState,
    privatePaths,
    inspector,
    startDiskWorker: options.startDiskWorker,
    startImageWorker: options.startImageWorker,
    readListeningPorts: options.readListeningPorts,
    mayUpload: (visitorId, shareId) => access.mayUpload(visitorId, shareId),
    report,
    notify,
    onChange,
    now,
  });
  const shared = { home, settings, networkState, identity, certificates, access, shares, messages, events };
  const server = new ServerController({ ...shared, phoneAssetsDir });
  const afterChange = (): void => {
    maintenance.sweep();
    activity.save();
    events.emit('change');
  };
  const queue = new SerialQueue(afterChange);
  const revocationQueue = new SerialQueue(afterChange);
  const maintenance = new Maintenance({ home, access, certificates, shares, server, queue, events });
  return { ...shared, now, report, activity, inspector, server, queue, revocationQueue, maintenance };
}

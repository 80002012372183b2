export { isControlSocket } from './control-socket.js';
export { ActivityLog, type ActivityEntry } from './activity-log.js';
export { Home } from './home.js';
export { formatStoredJson, validate } from './json-file.js';
export {
  forkKeychainHelper,
  KEYCHAIN_HELPER_EXITED,
  Keychain,
  type KeyStore,
  type StartKeychainHelper,
} from './keychain.js';
export {
  connectToRunningInstance,
  HomeLock,
  type CommandOutcome,
  captureOutcome,
  ControlClient,
} from './lock.js';
export { MasterKey, type SealPurpose } from './master-key.js';
export { SettingsStore } from './settings-store.js';
export {
  CONFIG_KEYS,
  ListenSchema,
  NameSchema,
  type SettingsOverrides,
  sameListenSettings,
  type Settings,
  type Share,
  withSetting,
} from './settings.js';
export { type RequestFailure, ShareContext, type ShareHealth, type ShareRecord } from './share-context.js';
export { uniqueShareName, portsUsedBy, sameName, servedIdentity } from './share-entries.js';
export { newShareId } from './share-history.js';
export { StoredFile } from './stored-file.js';
export {
  type AppTarget,
  assertNotOwnPort,
  type FolderTarget,
  isLocalhost,
  isOwnAddress,
  normalizeHostName,
  parseTarget,
  socketTarget,
  parseStoredTarget,
  type ShareTarget,
  withHostName,
  withPort,
} from './target.js';

export { isControlSocket } from './control-socket.js';
export { Activity, type ActivityEntry } from './activity.js';
export { Home } from './home.js';
export { formatJson, validate } from './json-file.js';
export { forkHelper, HELPER_DIED, Keychain, type KeyStore, type StartHelper } from './keychain.js';
export { findResident, Lock, type Outcome, outcomeOf, Resident } from './lock.js';
export { MasterKey, type Purpose } from './master-key.js';
export { SettingsStore } from './settings-store.js';
export {
  CONFIG_KEYS,
  Listen,
  Name,
  type Overrides,
  Port,
  samePlace,
  type Settings,
  type Share,
  withSetting,
} from './settings.js';
export { type RequestFailure, ShareContext, type ShareHealth, type ShareRecord } from './share-context.js';
export { freeName, portsOf, sameName } from './share-entries.js';
export { newShareId } from './share-history.js';
export { StoredFile } from './stored-file.js';
export {
  type AppTarget,
  checkNotOurs,
  type FolderTarget,
  isOwnAddress,
  parseTarget,
  socketTarget,
  storedTarget,
  type Target,
} from './target.js';

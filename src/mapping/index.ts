export {
  AddressMapper,
  type PortRequestStatus,
  PORT_REQUEST_STATUS_PATH,
  companionPath,
  RESERVED_PATH,
  type PageScriptConfig,
  splitCompanionPath,
} from './address-mapper.js';
export { mapAttribute, mapImports, mapJson, mapRefresh, mapCss } from './text-formats.js';

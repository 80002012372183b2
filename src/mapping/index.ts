export { AddressMapper, type UrlMapper } from './address-mapper.js';
export { mapMarkup } from './markup.js';
export { isMarked, ReversibleMapper } from './reversible-mapper.js';
export {
  companionPath,
  ORIGINAL_PARAMETER,
  type PageScriptConfig,
  PORT_REQUEST_STATUS_PATH,
  type PortRequestStatus,
  RESERVED_PATH,
  splitCompanionPath,
} from './routes.js';
export {
  decodeUrlEntities,
  mapAttribute,
  mapAttributeSource,
  mapCss,
  mapImports,
  mapJson,
  mapRefresh,
  URL_ATTRIBUTES,
} from './text-formats.js';

export {
  type CallCommand,
  type CommandInput,
  type CommandName,
  type CommandResult,
  isReadOnlyCommand,
} from './commands/index.js';
export { Service } from './service.js';
export type { ServiceState } from './state.js';
export { type ServiceOptions, createComponents } from './components.js';

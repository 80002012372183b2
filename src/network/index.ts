export { detectFirewall, firewallAdvice } from './firewall.js';
export {
  hostNames,
  isStableAddress,
  isInSameSubnet,
  type LocalAddress,
  type NetworkSnapshot,
} from './addresses.js';
export { type Addressing, NetworkState } from './network-state.js';
export { isEphemeralPort } from './listening/classify.js';
export { type ListeningPort, listeningPorts, programAt } from './listening/index.js';
export type { ServerSignature } from './listening/signature.js';

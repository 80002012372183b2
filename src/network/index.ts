export { detectFirewall, firewallAdvice } from './firewall.js';
export {
  hostNames,
  isStableAddress,
  isInSameSubnet,
  type LocalAddress,
  type NetworkSnapshot,
} from './addresses.js';
export { type Addressing, NetworkState } from './network-state.js';
export { type ListeningPort, listeningPorts } from './listening/index.js';

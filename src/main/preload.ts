import { contextBridge, ipcRenderer, webUtils } from 'electron';
import { type PanelBridge, CALL_CHANNEL, type PanelState, STATE_CHANNEL } from './bridge.js';

const bridge: PanelBridge = {
  call: (name, input) => ipcRenderer.invoke(CALL_CHANNEL, name, input),
  pathOf: (file) => webUtils.getPathForFile(file as File),
  onState: (listener) => void ipcRenderer.on(STATE_CHANNEL, (_event, state: PanelState) => listener(state)),
};

contextBridge.exposeInMainWorld('porchlight', bridge);

import { join } from 'node:path';
import { app, utilityProcess } from 'electron';
import type { StartDiskWorker } from '../folders/index.js';

export const startDiskHelper: StartDiskWorker = ({ env, onMessage, onExit }) => {
  const options = { env, stdio: 'ignore', serviceName: 'Porchlight disks' } as const;
  const helper = utilityProcess.fork(join(__dirname, '../disk-helper.js'), [], options);
  const kill = (): void => {
    try {
      // Electron's own way asks first, and a process with a call that hangs cannot answer.
      if (helper.pid === undefined) helper.kill();
      else process.kill(helper.pid, 'SIGKILL');
    } catch {
      // It has ended already.
    }
  };
  app.once('will-quit', kill);
  helper.on('message', onMessage).once('exit', () => {
    app.off('will-quit', kill);
    onExit();
  });
  return { send: (call) => helper.postMessage(call), kill };
};

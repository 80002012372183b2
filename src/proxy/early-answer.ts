import type { Socket } from 'node:net';
import { errorCode } from '../common/index.js';

/**
 * An app may refuse an upload and close. A failed write would destroy the socket with that answer unread, so
 * the failure is left for the reading side to find. Node has no option for that, so this wraps the two methods
 * that its streams write through; its test fails if a runtime no longer does.
 */
export function deferWriteErrors(socket: Socket): Socket {
  const write = socket._write.bind(socket);
  const writev = socket._writev?.bind(socket);
  const patient = (done: (error?: Error | null) => void) => (error?: Error | null) => {
    if (errorCode(error) !== 'EPIPE' && errorCode(error) !== 'ECONNRESET') done(error);
    else socket.once('close', () => done(error));
  };
  socket._write = (chunk, encoding, done) => write(chunk, encoding, patient(done));
  socket._writev = writev && ((chunks, done) => writev(chunks, patient(done)));
  return socket;
}

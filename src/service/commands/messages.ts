import * as v from 'valibot';
import { PorchlightError } from '../../common/index.js';
import { query } from './command.js';

// Messages are in memory only, so none of these needs the lock.
export const MESSAGE_COMMANDS = {
  'messages.send': query({ text: v.string() }, ({ messages, server }, { text }) => {
    if (server.phase !== 'on')
      throw new PorchlightError('not_running', 'Porchlight is off, so nothing was sent. Switch it on first.');
    return messages.sendFromComputer(text);
  }),
  'messages.list': query({}, ({ messages }) => messages.list()),
  'messages.clear': query({}, ({ messages }) => messages.clear()),
};

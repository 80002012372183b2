import { query } from './command.js';

export const DISCOVER_COMMANDS = {
  discover: query({}, ({ shares }) => shares.discover()),
};

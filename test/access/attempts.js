// Helpers for the tests of failed attempts.
import { bearer } from '../support/http.js';

export const times = (count, act) => Promise.all(Array.from({ length: count }, (_, i) => act(i)));

export const guess = (client, headers) =>
  client.status('/api/health', { headers: { ...bearer('wrong'), ...headers } });

/** How often each status occurs. */
export const tally = (statuses) =>
  Object.fromEntries(
    [...new Set(statuses)].map((status) => [status, statuses.filter((other) => other === status).length]),
  );

import { errorCode, PorchlightError } from '../common/index.js';
import { assertPortFree } from '../http/index.js';

const PORTS_TO_TRY = 1000;

/** The first of the candidates that can be listened on. */
export async function findFreePort(host: string | undefined, candidates: Iterable<number>): Promise<number> {
  let tried = 0;
  for (const port of candidates) {
    try {
      return await assertPortFree(host, port);
    } catch (error) {
      if (!['port_in_use', 'port_reserved'].includes(errorCode(error) ?? '')) throw error;
    }
    if (++tried === PORTS_TO_TRY) break;
  }
  throw new PorchlightError('port_in_use', 'No free port was found for the share. Name one with --port.');
}

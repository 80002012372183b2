// Lists the listening ports from the system's socket table. It never connects to one, because a stray connection
// breaks debuggers and one-shot OAuth callbacks.
import { sanitizeName, errorCode, PorchlightError, toProblem } from '../../common/index.js';
import { readLinuxSockets } from './linux.js';
import { readMacosSockets } from './macos.js';
import { type ProjectInfo, readProject } from './project.js';
import { BACKGROUND_RANK, detectFramework, rankOf } from './classify.js';
import type { ListeningSocket } from './socket-table.js';
import { readWindowsSockets } from './windows.js';

/** A listening port. It never includes the program's arguments, which may contain secrets. */
export interface ListeningPort {
  port: number;
  addresses: string[];
  /** The project's name, else the program's, else one derived from the port. */
  name: string;
  command?: string;
  /** The project's folder. */
  folder?: string;
  framework?: string;
  /** A system service, a database or the like. */
  folded: boolean;
}

function readSocketTable(): Promise<ListeningSocket[]> {
  if (process.platform === 'win32') return readWindowsSockets();
  return process.platform === 'darwin' ? readMacosSockets() : readLinuxSockets();
}

/** Sorted with likely web apps first. Throws `no_socket_table` if the table cannot be read. */
export async function listeningPorts(read = readSocketTable): Promise<ListeningPort[]> {
  const sockets = await read().catch((error: unknown) => {
    const cause = errorCode(error) ?? toProblem(error).message.split('\n')[0];
    const message = `The list of running programs cannot be read (${String(cause)}). Type the app's port instead.`;
    throw new PorchlightError('no_socket_table', message);
  });
  const projects = new Map<string | undefined, ProjectInfo | undefined>();
  const byPort = new Map<number, ListeningPort & { rank: number }>();
  for (const socket of sockets) {
    const { port, address, program } = socket;
    const same = byPort.get(port);
    if (same && !same.addresses.includes(address)) same.addresses.push(address);
    if (same) continue;
    if (!projects.has(program?.folder)) projects.set(program?.folder, await readProject(program?.folder));
    const project = projects.get(program?.folder);
    const framework = detectFramework(socket, project?.dependencies ?? []);
    const rank = rankOf(socket, framework);
    const command = program && sanitizeName(program.command);
    const name = (rank < BACKGROUND_RANK && project?.name) || command || `port-${port}`;
    const folder = project && program?.folder;
    byPort.set(port, {
      port,
      addresses: [address],
      name,
      command,
      folder,
      framework,
      folded: rank === BACKGROUND_RANK,
      rank,
    });
  }
  return [...byPort.values()].sort((a, b) => a.rank - b.rank || a.port - b.port);
}

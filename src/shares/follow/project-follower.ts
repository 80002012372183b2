// Decides which listening port, if any, is the server that a share follows. It does no I/O.
import { isEphemeralPort, type ListeningPort, programAt, type ServerSignature } from '../../network/index.js';

export interface FollowedServer {
  /** The project's folder. */
  project: string;
  signature: ServerSignature;
  /** The port that the server had when the owner chose it. */
  port: number;
}

export function isSameListener(a: ListeningPort | undefined, b: ListeningPort | undefined): boolean {
  return a !== undefined && a.port === b?.port && a.pid === b.pid;
}

export class ProjectFollower {
  /** The server's present port, or its last one while it is not running. */
  port: number;
  /** Undefined while the server is not running, or the socket table has not been read. */
  server: ListeningPort | undefined;
  /** The listeners that might be the server, when none is certain. The owner has to choose. */
  candidates: ListeningPort[] = [];
  /** The other program that has `port` while the server is not running. */
  occupant: ListeningPort | undefined;
  /** The project's other listeners that ran at the same time as the server, and so are not its restart. */
  #siblings: (ListeningPort & { isSameProcess: boolean })[] = [];
  #dismissed: ListeningPort[] = [];

  constructor(readonly followed: FollowedServer) {
    this.port = followed.port;
  }

  /** `claimedPorts` belong to this share's companions and to other shares. They are never chosen automatically. */
  update(listening: ListeningPort[], claimedPorts: number[]): void {
    const inProject = listening.filter(
      ({ folder, isAuxiliary, connectAddresses }) =>
        folder === this.followed.project && !isAuxiliary && connectAddresses.length > 0,
    );
    const previous = this.server;
    const server =
      inProject.find((listener) => isSameListener(listener, previous)) ??
      this.#findRestart(inProject, claimedPorts);
    this.server = server;
    this.port = server?.port ?? this.port;
    this.occupant = server ? undefined : programAt(listening, 'localhost', this.port);
    this.#dismissed = this.#dismissed.filter((old) =>
      inProject.some((listener) => isSameListener(listener, old)),
    );
    this.candidates = server ? [] : inProject.filter((listener) => this.#isCandidate(listener, claimedPorts));
    if (server) this.#recordSiblings(server, inProject, !isSameListener(server, previous));
  }

  /** Stops asking about the present candidates. */
  dismissCandidates(): void {
    this.#dismissed.push(...this.candidates.splice(0));
  }

  #matches({ signature }: ListeningPort): boolean {
    const { kind, entry } = this.followed.signature;
    return signature?.kind === kind && signature.entry === entry;
  }

  #findRestart(inProject: ListeningPort[], claimedPorts: number[]): ListeningPort | undefined {
    const matches = inProject.filter((listener) => this.#matches(listener) && !this.#isSibling(listener));
    const onSamePort = matches.find(({ port }) => port === this.port);
    if (onSamePort) return onSamePort;
    const unclaimed = matches.filter(({ port }) => !claimedPorts.includes(port));
    // Dev servers start workers on ports that the system picks. A server that had a chosen port is not one of those.
    const onChosenPorts = unclaimed.filter(({ port }) => !isEphemeralPort(port));
    const best = !isEphemeralPort(this.port) && onChosenPorts.length > 0 ? onChosenPorts : unclaimed;
    return best.length === 1 ? best[0] : undefined;
  }

  #isSibling(listener: ListeningPort): boolean {
    return this.#siblings.some((sibling) => {
      if (isSameListener(sibling, listener)) return true;
      if (sibling.signature?.entry !== listener.signature?.entry) return false;
      const wasWorker = isEphemeralPort(sibling.port) && !isEphemeralPort(this.port);
      if (wasWorker) return isEphemeralPort(listener.port);
      // A second instance of a dev server takes the next free port, so its port says nothing once it has exited.
      return sibling.port === listener.port && (sibling.isSameProcess || !sibling.isKnownServer);
    });
  }

  /** The same server with other arguments, or the same script under another runtime, may still be the app. */
  #isCandidate(listener: ListeningPort, claimedPorts: number[]): boolean {
    if (this.#dismissed.some((old) => isSameListener(old, listener))) return false;
    if (this.#matches(listener)) return true;
    if (listener.folded || claimedPorts.includes(listener.port) || this.#isSibling(listener)) return false;
    const { kind, entry } = this.followed.signature;
    return listener.signature?.kind === kind || (entry !== '' && listener.signature?.entry === entry);
  }

  #recordSiblings(server: ListeningPort, inProject: ListeningPort[], isNewServer: boolean): void {
    // People start a dev server again before they stop the old one, so a later instance of it may be its restart.
    const mayBeRestart = (other: ListeningPort): boolean =>
      !isNewServer &&
      other.pid !== server.pid &&
      other.isKnownServer &&
      this.#matches(other) &&
      isEphemeralPort(other.port) === isEphemeralPort(server.port) &&
      !this.#isSibling(other);
    this.#siblings = inProject
      .filter((other) => other !== server && !mayBeRestart(other))
      .map((other) => ({ ...other, isSameProcess: other.pid === server.pid }));
  }
}

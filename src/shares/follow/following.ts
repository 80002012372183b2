// Keeps following shares on their projects' servers. Nothing here polls: the socket table is read when a request or
// a health check finds that the known server has gone.
import type { Socket } from 'node:net';
import { type Notify, PorchlightError, type Problem, type ReportActivity } from '../../common/index.js';
import type { ListeningPort } from '../../network/index.js';
import type { Share } from '../../store/index.js';
import type { Discovery } from '../discovery.js';
import type { ShareRegistry } from '../share-registry.js';
import { isSameListener, type ProjectFollower } from './project-follower.js';

/** Where a closed port cannot be detected cheaply, a new connection needs a socket table no older than this. */
const MAX_TABLE_AGE_MS = 1000;
/** While the socket table cannot be read, requests retry it no more often than this. */
const RETRY_UNREADABLE_MS = 3000;

interface FollowingOptions {
  registry: ShareRegistry;
  discovery: Discovery;
  report: ReportActivity;
  notify: Notify;
  onChange: () => void;
}

export function describeListener({ port, framework, command, pid }: ListeningPort): string {
  return `${framework ?? command ?? 'A program'} on port ${port}${pid ? ` (process ${pid})` : ''}`;
}

export class Following {
  constructor(private readonly options: FollowingOptions) {
    options.discovery.on('refresh', (listening) => this.#update(listening));
  }

  /** Whether a request may go to the follower's port without reading the socket table first. */
  isSettled(follower: ProjectFollower): boolean {
    const { problem, ageMs } = this.options.discovery;
    return problem ? ageMs < RETRY_UNREADABLE_MS : (follower.server?.isAlive() ?? false);
  }

  /** Brings the follower up to date, unless its server is known to be running still. Never rejects. */
  async locate(follower: ProjectFollower): Promise<void> {
    const { discovery } = this.options;
    const isStale = follower.server?.isAliveExact === false && discovery.ageMs > MAX_TABLE_AGE_MS;
    if (!this.isSettled(follower) || (isStale && !discovery.problem)) await discovery.refreshThrottled();
  }

  /** Without a socket table the share stays on its port, unless another program was last seen there. */
  isUnverified(follower: ProjectFollower): boolean {
    return this.options.discovery.problem !== undefined && !follower.occupant;
  }

  /**
   * Connects to the followed server on `port`. It is checked before, so that no other program gets a connection, and
   * again after, in case the port changed hands in between. Nothing is sent until both checks have passed.
   */
  async connect(
    follower: ProjectFollower,
    port: number,
    connectTo: (address: string) => Promise<Socket>,
    unverifiedAddresses: string[],
  ): Promise<Socket> {
    const notRunning = new PorchlightError('project_not_running', 'The project is not running on that port.');
    await this.locate(follower);
    const { server } = follower;
    const isUnverified = this.isUnverified(follower);
    if (!isUnverified && server?.port !== port) throw notRunning;
    for (const address of server?.connectAddresses ?? unverifiedAddresses) {
      const socket = await connectTo(address).catch(() => undefined);
      if (!socket) continue;
      // An error that arrives before the caller has the socket must not be unhandled.
      socket.on('error', () => socket.destroy());
      if (!isUnverified) await this.locate(follower);
      if (!socket.destroyed && (isUnverified || isSameListener(follower.server, server))) return socket;
      socket.destroy();
      break;
    }
    throw notRunning;
  }

  /** What the owner should know about how this share follows its project. */
  notesFor(share: Share): Problem[] {
    const { registry, discovery } = this.options;
    if (!share.follow) return [];
    const follower = registry.followerOf(share);
    const stays = `so it stays on port ${String(registry.appPortOf(share))}, whatever runs there.`;
    if (discovery.problem && !follower?.occupant) {
      const message = `This share cannot follow its project, because the list of running programs cannot be read, ${stays}`;
      return [{ code: 'cannot_follow', message }];
    }
    if (!follower) {
      const message = `This share cannot follow its project, because the folder that its server runs in is not known, ${stays} Start the server in its project's folder, then turn following off and on.`;
      return [{ code: 'cannot_follow', message }];
    }
    if (follower.candidates.length > 0)
      return [{ code: 'follow_ambiguous', message: this.#question(share, follower) }];
    if (!follower.occupant) return [];
    const { project, signature } = follower.followed;
    const message = `Its server (${signature.kind}) is not running in ${project}. Port ${follower.port} now belongs to ${follower.occupant.name}, which this share does not serve. Start the server again, on any port.`;
    return [{ code: 'project_not_running', message }];
  }

  #question({ name }: Share, { candidates }: ProjectFollower): string {
    const list = candidates.map(describeListener).join(', or ');
    return `The server of "${name}" has stopped, and it is not clear what replaces it: ${list}. Nothing is served until you choose.`;
  }

  #update(listening: ListeningPort[]): void {
    const { registry, report, notify, onChange } = this.options;
    const shares = registry.all.flatMap((share) => {
      const follower = registry.followerOf(share);
      if (!follower) return [];
      // Shares of one server, such as one for each virtual host, have the same key and move together.
      const { project, signature } = follower.followed;
      return [{ share, follower, key: JSON.stringify([project, signature, follower.port]) }];
    });
    for (const { share, follower, key } of shares) {
      const otherServers = shares.flatMap((other) =>
        other.key === key ? [] : (other.follower.server?.port ?? []),
      );
      const { port, server, candidates } = follower;
      follower.update(listening, [...share.with, ...otherServers]);
      registry.stateOf(share).health = { up: follower.server !== undefined };
      if (follower.port !== port)
        report({ kind: 'change', text: `${share.name} followed its project to port ${follower.port}` });
      const isNewQuestion = candidates.length === 0 && follower.candidates.length > 0;
      if (isNewQuestion) {
        const body = `${this.#question(share, follower)} Choose in the panel, or with "porchlight share choose".`;
        notify({ title: `Which server is ${share.name}?`, body, isInState: true });
      }
      if (server?.pid !== follower.server?.pid || candidates.length !== follower.candidates.length)
        onChange();
    }
  }
}

import type { X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import { Agent, type AgentOptions } from 'node:https';
import { isIP } from 'node:net';
import { checkServerIdentity, connect, type ConnectionOptions, type TLSSocket } from 'node:tls';
import type * as Undici from 'undici';
import { TlsError } from './errors.js';
import { type ServerVerifier, createVerifier, presentedChain, type Trust } from './trust.js';

const HANDSHAKE_MS = 10_000;

/**
 * Nobody gets the socket until the check has passed, so no byte can be sent before it. No session is resumed,
 * since a resumed handshake shows no certificate.
 */
async function connectVerified(options: ConnectionOptions, check: ServerVerifier): Promise<TLSSocket> {
  const host = (options.host ?? 'localhost').replace(/^\[(.*)\]$/, '$1');
  const servername = options.servername || (isIP(host) ? undefined : host);
  const { secureContext } = check;
  // The verdict on the chain is still recorded, for `check` to use.
  const ours = {
    host,
    servername,
    secureContext,
    checkServerIdentity,
    session: undefined,
    rejectUnauthorized: false,
  };
  const socket = connect({ ...options, ...ours });
  const timer = setTimeout(() => {
    socket.destroy(
      new TlsError('timeout', `${host} did not answer in time. Check the address and the network.`),
    );
  }, HANDSHAKE_MS);
  try {
    await once(socket, 'secureConnect');
    check.verify(socket, servername ?? host);
    return socket;
  } catch (error) {
    socket.destroy();
    throw error;
  } finally {
    clearTimeout(timer);
  }
}

/** Shakes hands, sends nothing, and returns the chain of a server that passes the check. */
export async function fetchVerifiedChain(url: URL, check: ServerVerifier): Promise<X509Certificate[]> {
  const socket = await connectVerified({ host: url.hostname, port: Number(url.port || 443) }, check);
  const chain = presentedChain(socket);
  socket.destroy();
  return chain;
}

/** An agent for `node:https` that talks only to a server it trusts. */
export function pinnedAgent(trust: Trust, options?: AgentOptions): Agent {
  const check = createVerifier(trust);
  const createConnection = (
    target: ConnectionOptions,
    done: (error: unknown, socket?: TLSSocket) => void,
  ): void => {
    connectVerified(target, check).then((socket) => done(null, socket), done);
  };
  return Object.assign(new Agent(options), { createConnection });
}

function connector(check: ServerVerifier): Undici.buildConnector.connector {
  return ({ protocol, hostname: host, port }, done) => {
    if (protocol !== 'https:') {
      return done(new TlsError('not_https', 'A pinned client speaks only HTTPS. Nothing was sent.'), null);
    }
    connectVerified({ host, port: Number(port || 443), ALPNProtocols: ['http/1.1'] }, check).then(
      (socket) => done(null, socket),
      (error: unknown) => done(error as Error, null),
    );
  };
}

/** A `fetch` that talks only to a server it trusts, after redirects too. A refusal rejects with a `TlsError`. */
export function pinnedFetch(trust: Trust): typeof fetch {
  const check = createVerifier(trust);
  let dispatcher: Undici.Agent | undefined;
  return async (input, init) => {
    // Not the global fetch: one that had been replaced could ignore the dispatcher, and so the check.
    const undici = await import('undici');
    dispatcher ??= new undici.Agent({ connect: connector(check) });
    const request = input instanceof Request ? input : undefined;
    const { method, headers, body, signal, redirect } = request ?? {};
    const options = { method, headers, body, signal, redirect, duplex: 'half', ...init, dispatcher };
    try {
      const url = input instanceof Request ? input.url : input;
      const response: unknown = await undici.fetch(url, options as Undici.RequestInit);
      // The panel's types reach this file, and there `Response` is the DOM's.
      return response as Response;
    } catch (error) {
      throw error instanceof Error && error.cause instanceof TlsError ? error.cause : error;
    }
  };
}

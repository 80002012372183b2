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
 * Returns the socket only after verification, so nothing can be sent before it. TLS sessions are never resumed,
 * since a resumed handshake presents no certificate.
 */
async function connectVerified(options: ConnectionOptions, verifier: ServerVerifier): Promise<TLSSocket> {
  const host = (options.host ?? 'localhost').replace(/^\[(.*)\]$/, '$1');
  const servername = options.servername || (isIP(host) ? undefined : host);
  const { secureContext } = verifier;
  // With `rejectUnauthorized` off, Node still sets `socket.authorized`, which the verifier reads.
  const overrides = {
    host,
    servername,
    secureContext,
    checkServerIdentity,
    session: undefined,
    rejectUnauthorized: false,
  };
  const socket = connect({ ...options, ...overrides });
  const timer = setTimeout(() => {
    socket.destroy(
      new TlsError('timeout', `${host} did not answer in time. Check the address and the network.`),
    );
  }, HANDSHAKE_MS);
  try {
    await once(socket, 'secureConnect');
    verifier.verify(socket, servername ?? host);
    return socket;
  } catch (error) {
    socket.destroy();
    throw error;
  } finally {
    clearTimeout(timer);
  }
}

/** Completes a TLS handshake, sends no data, and returns the server's chain if the verifier accepts it. */
export async function fetchVerifiedChain(url: URL, verifier: ServerVerifier): Promise<X509Certificate[]> {
  const socket = await connectVerified({ host: url.hostname, port: Number(url.port || 443) }, verifier);
  const chain = presentedChain(socket);
  socket.destroy();
  return chain;
}

/** An agent for `node:https` that talks only to a server it trusts. */
export function pinnedAgent(trust: Trust, options?: AgentOptions): Agent {
  const verifier = createVerifier(trust);
  const createConnection = (
    target: ConnectionOptions,
    done: (error: unknown, socket?: TLSSocket) => void,
  ): void => {
    connectVerified(target, verifier).then((socket) => done(null, socket), done);
  };
  return Object.assign(new Agent(options), { createConnection });
}

function connector(verifier: ServerVerifier): Undici.buildConnector.connector {
  return ({ protocol, hostname: host, port }, done) => {
    if (protocol !== 'https:') {
      return done(new TlsError('not_https', 'A pinned client speaks only HTTPS. Nothing was sent.'), null);
    }
    connectVerified({ host, port: Number(port || 443), ALPNProtocols: ['http/1.1'] }, verifier).then(
      (socket) => done(null, socket),
      (error: unknown) => done(error as Error, null),
    );
  };
}

/** A `fetch` that talks only to a server it trusts, after redirects too. A refusal rejects with a `TlsError`. */
export function pinnedFetch(trust: Trust): typeof fetch {
  const verifier = createVerifier(trust);
  let dispatcher: Undici.Agent | undefined;
  return async (input, init) => {
    // Not the global fetch: one that had been replaced could ignore the dispatcher, and so the check.
    const undici = await import('undici');
    dispatcher ??= new undici.Agent({ connect: connector(verifier) });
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

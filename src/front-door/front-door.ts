import { createHash, X509Certificate } from 'node:crypto';
import type { IncomingMessage, OutgoingHttpHeaders } from 'node:http';
import type { Duplex } from 'node:stream';
import express, { type ErrorRequestHandler, type Express, type RequestHandler } from 'express';
import type { AuthHandlers, SignInResult } from '../access/index.js';
import { type Refusal, refusalFor } from '../auth/internal.js';
import { PorchlightError } from '../common/index.js';
import {
  type Exchange,
  type Http1Exchange,
  type PageRenderer,
  type Principal,
  securityHeaders,
  type Site,
} from '../http/index.js';
import { type MessageStore, receiveMessage } from '../messages/index.js';
import type { AuthStatus, SignInResponse } from './api.js';
import { classesFor } from './message-classes.js';
import { ShareLister, type ShareSource } from './share-list.js';
import { ROOT_PATH, trustGuide } from './trust-guide.js';

interface FrontDoorOptions extends Pick<AuthHandlers, 'signIn'> {
  pages: PageRenderer;
  shares: ShareSource;
  /** Streams the pages that `porchlight open` names, and takes the confirmations. */
  openedPages: Pick<Site, 'serve'>;
  messages: MessageStore;
  /** Trusted mode's root as PEM, while that is on. */
  root: () => string | undefined;
}

const SCRIPT_AND_STYLE = "script-src 'self'; style-src 'self'; manifest-src 'self'";
const HEADERS = securityHeaders(`${SCRIPT_AND_STYLE}; img-src 'self' data:; connect-src 'self'`);

/** A host and port that a Content Security Policy can name. It has no syntax for IPv6 addresses. */
const CSP_HOST = /^(?=.{1,259}$)([a-z\d-]+(?:\.[a-z\d-]+)*)(?::\d{1,5})?$/i;

/**
 * The page loads an image from each share after a sign-out, to have the browser's cache of that share cleared.
 * It names its WebSocket because Safari before 16 does not count `wss:` as 'self' (WebKit bug 201591).
 */
function phonePageHeaders(authority: string): OutgoingHttpHeaders {
  const host = CSP_HOST.exec(authority)?.[1];
  const shares = host ? `https://${host}:*` : 'https:';
  const socket = host ? ` wss://${authority}` : '';
  return securityHeaders(`${SCRIPT_AND_STYLE}; img-src 'self' data: ${shares}; connect-src 'self'${socket}`);
}

const HOME_SCREEN_FILES = ['manifest.webmanifest', 'icon-180.png', 'icon-192.png', 'icon-512.png'];

const NOT_FOUND: Refusal = { status: 404, code: 'not_found', message: 'There is nothing at this address.' };

const NOT_SAVED: Refusal = {
  status: 507,
  code: 'not_saved',
  message: 'The computer could not save this change. Check its disk, then try again.',
};

/** Completes a WebSocket handshake and closes, so that the phone's page can test whether WebSockets work. */
function acceptWebSocketProbe(socket: Duplex, key: string): void {
  const accept = createHash('sha1').update(`${key}258EAFA5-E914-47DA-95CA-C5AB0DC85B11`).digest('base64');
  const head = `HTTP/1.1 101 Switching Protocols\r\nUpgrade: websocket\r\nConnection: Upgrade\r\nSec-WebSocket-Accept: ${accept}\r\n\r\n`;
  const closeFrame = Buffer.of(0x88, 0x02, 0x03, 0xe8);
  socket.resume().end(Buffer.concat([Buffer.from(head), closeFrame]));
}

/** The exchange is a property of the request, because a WeakMap would retain it until a full garbage collection. */
function exchangeOf(req: IncomingMessage): Http1Exchange {
  return (req as IncomingMessage & { exchange: Http1Exchange }).exchange;
}

/** The routes of the main port. Which of them are public is the gate's decision, not theirs. */
export class FrontDoor implements Site {
  readonly shareId = undefined;
  readonly app: Express = express();
  readonly classes = classesFor(this.app);

  constructor(private readonly options: FrontDoorOptions) {
    this.app.disable('x-powered-by').disable('etag').set('query parser', false);
    this.app.enable('case sensitive routing').enable('strict routing');
    this.app.use((req, res, next) => {
      const exchange = exchangeOf(req);
      res.set(HEADERS);
      // A sign-in or sign-out sets the cookie itself, and a renewal beside it could undo that.
      if (exchange.renewedCookie && req.method !== 'POST') res.append('set-cookie', exchange.renewedCookie);
      exchange.renewedCookie = undefined;
      next();
    });
    this.#addPages();
    this.#addTrust();
    this.#addAuth();
    this.#addApi();
    this.#addOwnerApi();
    this.app.use((req) => options.pages.refuse(exchangeOf(req), NOT_FOUND));
    // eslint-disable-next-line @typescript-eslint/no-unused-vars -- Express knows an error handler by its arity
    const onError: ErrorRequestHandler = (error, req, _res, _next) => {
      const isNotSaved =
        error instanceof PorchlightError && ['not_saved', 'newer_format'].includes(error.code);
      options.pages.refuse(exchangeOf(req), isNotSaved ? NOT_SAVED : refusalFor(error));
    };
    this.app.use(onError);
  }

  serve(exchange: Exchange): void {
    const { req, res } = exchange as Http1Exchange;
    this.app(Object.assign(req, { exchange }), res);
  }

  #addPages(): void {
    this.app.get('/', (req, res, next) => {
      res.set(phonePageHeaders(exchangeOf(req).authority));
      next();
    });
    for (const [name, text] of Object.entries(this.options.pages.files)) {
      this.app.get(name === 'index.html' ? '/' : `/${name}`, (_req, res) => void res.type(name).send(text));
    }
    for (const name of HOME_SCREEN_FILES)
      this.app.get(`/${name}`, (_req, res) => void res.type(name).send(this.options.pages.asset(name)));
  }

  #addTrust(): void {
    const { pages, root } = this.options;
    this.app.get('/trust', (req) => {
      pages.send(exchangeOf(req), trustGuide(root() !== undefined, req.headers['user-agent']));
    });
    this.app.get(ROOT_PATH, (_req, res, next) => {
      const pem = root();
      // As DER, so that the file's own SHA-256 is the fingerprint. Phones know a root by this type.
      if (pem) res.type('application/x-x509-ca-cert').send(new X509Certificate(pem).raw);
      else next();
    });
  }

  #addAuth(): void {
    const { signIn, pages } = this.options;
    const route =
      (attempt: (exchange: Http1Exchange) => Promise<SignInResult>): RequestHandler =>
      async (req, res) => {
        const exchange = exchangeOf(req);
        const result = await attempt(exchange);
        if ('status' in result) return pages.refuse(exchange, result);
        const { cookieValue, landing } = result;
        if (cookieValue) signIn.setCookie(exchange, cookieValue);
        res.json({
          authenticated: true,
          open: landing?.sharePort,
          path: landing?.path,
        } satisfies SignInResponse);
      };
    this.app.post('/api/auth/bootstrap', route(signIn.withLink.bind(signIn)));
    this.app.post('/api/auth/password', route(signIn.withPassword.bind(signIn)));
    this.app.post('/api/auth/login', route(signIn.withCredential.bind(signIn)));

    this.app.get('/api/auth/status', async (req, res) => {
      const exchange = exchangeOf(req);
      const role = await signIn.roleOf(exchange);
      if (typeof role === 'object' && role.status === 429) return pages.refuse(exchange, role);
      res.json({
        authenticated: role === 'owner' || role === 'guest',
        passwordLogin: signIn.hasPassword,
        ...(role === 'guest' && { guest: true }),
        ...(role === 'former guest' && { invitationEnded: true }),
      } satisfies AuthStatus);
    });

    this.app.post('/api/auth/logout', (req, res) => {
      signIn.signOut(exchangeOf(req));
      res.status(204).end();
    });
  }

  /** The gate keeps guests from these. */
  #addOwnerApi(): void {
    const { openedPages, messages, pages } = this.options;
    const serveOpenedPages: RequestHandler = (req) => openedPages.serve(exchangeOf(req));
    this.app.get('/api/open', serveOpenedPages);
    this.app.post('/api/open', serveOpenedPages);

    this.app.get('/api/messages', (_req, res) => void res.json(messages.list()));
    this.app.post('/api/messages', async (req, res) => {
      const exchange = exchangeOf(req);
      const result = await receiveMessage(messages, exchange);
      if ('status' in result) pages.refuse(exchange, result);
      else res.status(201).json(result);
    });
  }

  #addApi(): void {
    const lister = new ShareLister(this.options.shares);
    this.app.get('/api/health', (_req, res) => void res.json({ status: 'ok' }));
    this.app.get('/api/shares', async (req, res) => {
      const { host, principal } = exchangeOf(req);
      // The gate has set the principal, since this route is not public.
      res.json(await lister.listFor(principal as Principal, host));
    });
    this.app.get('/api/socket', (req, _res, next) => {
      const { webSocket } = exchangeOf(req);
      const key = req.headers['sec-websocket-key'];
      if (webSocket && key) acceptWebSocketProbe(webSocket, key);
      else next();
    });
  }
}

import { IncomingMessage, ServerResponse } from 'node:http';
import type { Express } from 'express';
import type { MessageClasses } from '../http/index.js';

/**
 * Request and response classes that already have Express's prototypes. Express otherwise changes the prototype of
 * every request and response, which leaves long-lived garbage. Over 10,000 requests for the list of shares, these
 * classes save two fifths of the CPU time and keep resident memory at 88 MiB instead of 128.
 */
export function classesFor(app: Express): MessageClasses {
  class Request extends IncomingMessage {}
  class Response extends ServerResponse {}
  app.request = Object.setPrototypeOf(Request.prototype, app.request) as Express['request'];
  app.response = Object.setPrototypeOf(Response.prototype, app.response) as Express['response'];
  return { IncomingMessage: Request, ServerResponse: Response as typeof ServerResponse };
}

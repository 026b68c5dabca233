import type { IncomingMessage, ServerResponse } from 'node:http';
import { resend } from './express-resend.js';
import { makeRoomForProperties } from './make-room.js';
import type { FrameworkResponse, Platform } from './platform.js';

interface ExpressApp {
  /** The prototypes that `handle` gives to each request and response. */
  readonly request: object;
  readonly response: object;
  handle(request: IncomingMessage, response: ServerResponse, done?: unknown): void;
}

export const express: Platform = {
  sendMakesEtag: true,

  install(instance, enter) {
    // Every request comes through `handle`: from the server, from a parent app, or from a serverless wrapper.
    const app = instance as ExpressApp;
    const { handle } = app;
    app.handle = (request, response, done) => {
      enter(request, response, () => {
        makeRoomForProperties(request, app.request);
        makeRoomForProperties(response, app.response);
        handle.call(app, request, response, done);
      });
    };
  },

  patternOf: (request) => String((request as { route?: { path: unknown } }).route?.path ?? ''),

  // Express's own `set` would add a charset.
  setHeader: (response, name, value) => void (response as unknown as ServerResponse).setHeader(name, value),

  onSend(response, listener) {
    const { send } = response;
    response.send = (body) => {
      // Anything else goes to `json`, which comes back here with the text.
      if (body == null || typeof body === 'string' || ArrayBuffer.isView(body)) listener(body);
      return send.call(response, body);
    };
  },

  resend: (response, body) => resend(response as FrameworkResponse & ServerResponse, body),
};

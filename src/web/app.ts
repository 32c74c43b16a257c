// The page and the API as one Fastify application, with their guard and their errors.
import { readFileSync } from "node:fs";
import type { RequestListener } from "node:http";
import { join } from "node:path";
import Fastify from "fastify";
import type { Logger } from "../log/log";
import type { Watch } from "../coordinator/watch";
import { UserError, messageOf } from "../support/errors";
import { addApi } from "./api";
import { admit } from "./caller";
import { HttpError } from "./guard";
import { INTERNAL_ERROR } from "./internal-error";
import { addOverlayRoutes } from "./overlay-routes";
import type { OverlayDrawer } from "./overlay-routes";
import { addBulkPages } from "./pages/bulk";
import { problemPage, sendPage } from "./pages/layout";
import { addPages } from "./pages/routes";

const ASSETS = {
  "style.css": "text/css",
  "frame-graph.css": "text/css",
  "overlay.css": "text/css",
  "overlay.js": "text/javascript",
  "print.css": "text/css",
  "print.js": "text/javascript",
  "refresh.js": "text/javascript",
  "drop.js": "text/javascript",
  "icon.svg": "image/svg+xml",
};

export async function createApp(
  watch: Watch,
  drawer: OverlayDrawer,
  log: Logger,
): Promise<RequestListener> {
  const app = Fastify({
    routerOptions: { maxParamLength: 1024 },
    // zod parses all input, and without these Fastify loads a second validator.
    schemaController: {
      compilersFactory: { buildValidator: noCompiler, buildSerializer: noCompiler },
    },
  });
  app.removeAllContentTypeParsers();
  app.addContentTypeParser("*", (_request, _body, done) => done(null));
  app.addHook("onRequest", (request, _reply, done) => {
    admit(request, watch.settings);
    done();
  });
  app.setNotFoundHandler(() => {
    throw new HttpError(404, "There is nothing at this address");
  });
  app.setErrorHandler((error: Error & { statusCode?: number }, request, reply) => {
    const status = error.statusCode ?? 500;
    if (status >= 500 && !request.raw.destroyed)
      log.error(`Cannot answer ${request.routeOptions.url}: ${messageOf(error)}`);
    const message = status < 500 || error instanceof UserError ? error.message : INTERNAL_ERROR;
    if (status === 401)
      reply.header("www-authenticate", 'Basic realm="matrixwatch", charset="UTF-8"');
    reply.code(status);
    // The rest of a refused upload is read and dropped, or its sender would never see the reason.
    request.raw.resume();
    return request.url.startsWith("/api/")
      ? reply.send({ error: message })
      : sendPage(reply, problemPage(message));
  });

  for (const [name, type] of Object.entries(ASSETS)) {
    const content = readFileSync(join(__dirname, "assets", name));
    app.get(`/${name}`, (_, reply) => reply.type(type).send(content));
  }
  addApi(app, watch, log);
  addOverlayRoutes(app, watch, drawer);
  addPages(app, watch, log);
  addBulkPages(app, watch, log);
  await app.ready();
  return (request, response) => app.routing(request, response);
}

function noCompiler(): never {
  throw new Error("No route declares a Fastify schema");
}

// The HTTP server. It answers monitoring itself, and passes every other request to the page and the API.
import type { IncomingMessage, RequestListener, ServerResponse } from "node:http";
import type { Watch } from "../coordinator/watch";
import type { Logger } from "../log/log";
import { messageOf } from "../support/errors";
import { INTERNAL_ERROR } from "./internal-error";
import { listen } from "./listen";
import type { Listener } from "./listen";
import { jsonReply, monitoringRoute } from "./monitoring";
import type { MonitoringReply } from "./monitoring";
import type { OverlayDrawer } from "./overlay-routes";

const SECURITY_HEADERS = {
  "content-security-policy":
    "default-src 'none'; style-src 'self'; script-src 'self'; connect-src 'self'; img-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
  "x-content-type-options": "nosniff",
  "cross-origin-resource-policy": "same-origin",
  "referrer-policy": "same-origin",
  "cache-control": "no-store",
};

function send(response: ServerResponse, { status, type, body }: MonitoringReply): void {
  response.writeHead(status, { "content-type": type, "content-length": Buffer.byteLength(body) });
  response.end(body);
}

export async function startServer(
  watch: Watch,
  drawer: OverlayDrawer,
  log: Logger,
): Promise<Listener> {
  // Loaded at the first use, because an unattended service may never need that time and memory.
  let app: Promise<RequestListener> | undefined;
  const loadApp = async (): Promise<RequestListener> => {
    try {
      return await (await import("./app")).createApp(watch, drawer, log);
    } catch (error) {
      // The cause may pass, as a lack of file descriptors does.
      app = undefined;
      throw error;
    }
  };
  const answer = async (request: IncomingMessage, response: ServerResponse): Promise<void> => {
    for (const [name, value] of Object.entries(SECURITY_HEADERS)) response.setHeader(name, value);
    const route = monitoringRoute(request.method, request.url);
    if (route) send(response, await route(watch));
    else (await (app ??= loadApp()))(request, response);
  };
  const listener = await listen(watch.settings.listen, (request, response) => {
    answer(request, response).catch((error: unknown) => {
      log.error(`Cannot answer a request: ${messageOf(error)}`);
      if (response.headersSent) response.destroy();
      else send(response, jsonReply(500, { error: INTERNAL_ERROR }));
    });
  });
  const { url } = listener;
  log.info({ url }, `The review page is at ${url}/ and the metrics at ${url}/metrics`);
  return listener;
}

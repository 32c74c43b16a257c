// Starts the HTTP server.
import type { AddressInfo } from "node:net";
import type { FastifyInstance } from "fastify";
import type { Watch } from "../coordinator/watch";
import type { Logger } from "../log/log";
import { createApp } from "./app";
import { listenError } from "./listen";
import type { OverlayDrawer } from "./overlay-routes";

export async function startServer(
  watch: Watch,
  drawer: OverlayDrawer,
  log: Logger,
): Promise<FastifyInstance> {
  const { host, port } = watch.settings.listen;
  const app = createApp(watch, drawer, log);
  try {
    await app.listen({ host, port });
  } catch (error) {
    throw listenError({ host, port }, error);
  }
  const url = `http://${host.includes(":") ? `[${host}]` : host}:${(app.server.address() as AddressInfo).port}`;
  log.info({ url }, `The review page is at ${url}/ and the metrics at ${url}/metrics`);
  return app;
}

// Loopback servers that stand in front of, or in for, an archive.
import { once } from "node:events";
import http from "node:http";
import https from "node:https";
import type { AddressInfo } from "node:net";
import { request } from "./http";
import { onCleanUp } from "./processes";

export interface Exchange {
  method: string;
  /** With its query. */
  path: string;
  query: URLSearchParams;
  headers: http.IncomingHttpHeaders;
  body: Buffer;
  response: http.ServerResponse;
  /** Sends a whole reply: JSON unless `body` is text or bytes. Returns true, for "handled". */
  send(status: number, body?: unknown, headers?: object): true;
}

export async function startServer(
  handle: (exchange: Exchange) => unknown,
  tls?: https.ServerOptions,
) {
  const seen: Pick<Exchange, "method" | "path" | "headers">[] = [];
  const listener = async (incoming, response) => {
    try {
      const body = Buffer.concat(await incoming.toArray());
      const { method, url: path, headers } = incoming;
      seen.push({ method, path, headers });
      const send = (status, content: unknown = "", extra = {}) => {
        const raw = typeof content === "string" || Buffer.isBuffer(content);
        const bytes = Buffer.from((raw ? content : JSON.stringify(content)) as string);
        response
          .writeHead(status, {
            ...(!raw && { "content-type": "application/dicom+json" }),
            ...extra,
            "content-length": bytes.length,
          })
          .end(bytes);
        return true as const;
      };
      await handle({
        method,
        path,
        query: new URL(path, "http://x").searchParams,
        headers,
        body,
        response,
        send,
      });
    } catch {
      response.destroy();
    }
  };
  const server = tls ? https.createServer(tls, listener) : http.createServer(listener);
  await once(server.listen(0, "127.0.0.1"), "listening");
  onCleanUp(() => {
    server.close();
    server.closeAllConnections();
  });
  return {
    url: `${tls ? "https" : "http"}://127.0.0.1:${(server.address() as AddressInfo).port}`,
    seen,
  };
}

type Upstream = (path?: string) => ReturnType<typeof request>;

/** Passes requests on, unless `intercept` returns true. `intercept` may be replaced at any time. */
export async function startProxy(
  target,
  intercept?: (exchange: Exchange, upstream: Upstream) => unknown,
  tls?: https.ServerOptions,
) {
  const proxy = { intercept };
  const server = await startServer(async (exchange) => {
    const { method, headers, body } = exchange;
    const upstream = (path = exchange.path) =>
      request(target + path, { method, headers, body: body.length > 0 ? body : undefined });
    if ((await proxy.intercept?.(exchange, upstream)) === true) return;
    const reply = await upstream();
    exchange.send(reply.status, reply.bytes, contentHeaders(reply));
  }, tls);
  return Object.assign(proxy, server);
}

export function contentHeaders({ headers }) {
  return Object.fromEntries(
    Object.entries(headers).filter(([name]) =>
      ["content-type", "content-range", "etag"].includes(name),
    ),
  );
}

/** An Orthanc limited to its DICOMweb root. */
export const webOnly = ({ path, send }: Exchange) => !path.startsWith("/dicom-web/") && send(404);

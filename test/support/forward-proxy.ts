// A forward proxy on loopback, as HTTPS_PROXY names one. It passes requests to loopback only.
import { once } from "node:events";
import http from "node:http";
import https from "node:https";
import net from "node:net";
import { basic } from "./http";
import { onCleanUp } from "./processes";

export const PROXY_PASSWORD = "p@ss/w0rd";

export async function startForwardProxy(tls?: https.ServerOptions) {
  const proxy = {
    /** A status to answer everything with, or "silence". */
    fault: undefined as number | "silence",
    seen: [] as { method: string; target: string; headers: http.IncomingHttpHeaders }[],
  };
  const refusalOf = ({ method, url: target, headers }: http.IncomingMessage) => {
    proxy.seen.push({ method, target, headers });
    if (headers["proxy-authorization"] !== basic("me", PROXY_PASSWORD).authorization) return 407;
    return proxy.fault ?? (/^(http:\/\/)?127\.0\.0\.1:\d+(\/|$)/.test(target) ? undefined : 403);
  };
  const server = tls ? https.createServer(tls) : http.createServer();
  server.on("request", (incoming, response) => {
    const refusal = refusalOf(incoming);
    if (refusal === "silence") return;
    if (refusal) return response.writeHead(refusal, { "content-type": "text/html" }).end("<p>No");
    const { method, headers, url } = incoming;
    const onward = http.request(url, { method, headers }, (reply) =>
      reply.pipe(response.writeHead(reply.statusCode, reply.headers)),
    );
    incoming.pipe(onward.on("error", () => response.destroy()));
  });
  server.on("connect", (incoming, socket) => {
    const refusal = refusalOf(incoming);
    socket.on("error", () => {});
    onCleanUp(() => socket.destroy());
    if (refusal === "silence") return;
    if (refusal) return socket.end(`HTTP/1.1 ${refusal} No\r\n\r\n`);
    const onward = net.connect(Number(incoming.url.split(":")[1]), "127.0.0.1", () => {
      socket.write("HTTP/1.1 200 Connection established\r\n\r\n");
      socket.pipe(onward).pipe(socket);
    });
    socket.on("close", () => onward.destroy());
    onward.on("error", () => socket.end("HTTP/1.1 502 No\r\n\r\n"));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onCleanUp(() => {
    server.close();
    server.closeAllConnections();
  });
  const { port } = server.address() as net.AddressInfo;
  const url = `${tls ? "https" : "http"}://me:${encodeURIComponent(PROXY_PASSWORD)}@127.0.0.1:${port}`;
  return Object.assign(proxy, { url });
}

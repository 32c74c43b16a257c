// Opens connections through a proxy: a CONNECT tunnel for https://, and the proxy itself for http://.
import { once } from "node:events";
import http from "node:http";
import https from "node:https";
import net from "node:net";
import type { Socket } from "node:net";
import tls from "node:tls";
import { causeOf } from "../../support/errors";
import { ArchiveError } from "../archive-error";
import type { Proxy } from "./proxy-variables";

export interface ProxyAgentOptions {
  timeoutMs: number;
  /** For a proxy that itself speaks TLS. It holds no client certificate. */
  proxyContext?: tls.SecureContext;
  /** For the server at the end of a tunnel. */
  secureContext?: tls.SecureContext;
  /** Ends the connections that are still being opened. */
  closing: AbortSignal;
}

export const PROXY_AUTHENTICATION_REQUIRED = 407;

/** It counts as an outage, so no instance is blamed for it. */
export function proxyRefusal({ variable }: Proxy, status: number): ArchiveError {
  const what =
    status === PROXY_AUTHENTICATION_REQUIRED
      ? "refused the credentials in its URL, or wants some"
      : status >= 500
        ? "could not reach the server"
        : "does not allow a connection to this host and port";
  return new ArchiveError("unreachable", `the proxy in ${variable} ${what} (HTTP ${status})`);
}

/** RFC 9110 9.3.6. The proxy is told the host and the port, and nothing of the request. */
async function requestTunnel(socket: Socket, proxy: Proxy, authority: string): Promise<void> {
  const request = http.request({
    method: "CONNECT",
    path: authority,
    headers: { host: authority, connection: "keep-alive", ...proxy.headers },
    createConnection: () => socket,
  });
  const [reply] = (await once(request.end(), "connect")) as [http.IncomingMessage];
  const status = reply.statusCode ?? 0;
  if (Math.floor(status / 100) !== 2) throw proxyRefusal(proxy, status);
}

async function open(proxy: Proxy, options: ProxyAgentOptions, tunnelTo?: string): Promise<Socket> {
  const { timeoutMs, proxyContext: secureContext, closing } = options;
  const { host, port, variable } = proxy;
  closing.throwIfAborted();
  const socket = proxy.secure
    ? tls.connect({ host, port, secureContext, servername: net.isIP(host) ? undefined : host })
    : net.connect({ host, port });
  const silence = `the proxy in ${variable} gave no answer for ${timeoutMs / 1000} s`;
  const timer = setTimeout(() => socket.destroy(new ArchiveError("timeout", silence)), timeoutMs);
  const abort = (): void => void socket.destroy(new Error("the connection was cut"));
  closing.addEventListener("abort", abort);
  // Whoever uses the socket hears its errors. This covers the moments in between.
  socket.on("error", () => {}).setNoDelay();
  try {
    await once(socket, proxy.secure ? "secureConnect" : "connect");
    if (tunnelTo) await requestTunnel(socket, proxy, tunnelTo);
    return socket;
  } catch (error) {
    socket.destroy();
    if (error instanceof ArchiveError) throw error;
    const cause = causeOf(error).trim() || "connection refused";
    throw new ArchiveError("unreachable", `the proxy in ${variable} cannot be used: ${cause}`);
  } finally {
    clearTimeout(timer);
    closing.removeEventListener("abort", abort);
  }
}

type Target = tls.ConnectionOptions & { host: string; port: number };

/** An agent for the https:// URLs that go through this proxy, or for the http:// ones. */
export function proxyAgent(proxy: Proxy, secure: boolean, options: ProxyAgentOptions): http.Agent {
  const connect = async ({ host, port, servername }: Target): Promise<Socket> => {
    if (!secure) return open(proxy, options);
    const socket = await open(proxy, options, `${net.isIPv6(host) ? `[${host}]` : host}:${port}`);
    return tls.connect({ socket, host, servername, secureContext: options.secureContext });
  };
  return Object.assign(new (secure ? https : http).Agent({ keepAlive: true }), {
    createConnection(target: Target, done: (error: unknown, socket?: Socket) => void): void {
      connect(target).then((socket) => done(null, socket.setTimeout(options.timeoutMs)), done);
    },
  });
}

// Connections to the archive: TLS, proxies, keep-alive, time-outs and size limits.
import { setMaxListeners } from "node:events";
import http from "node:http";
import https from "node:https";
import type { Socket } from "node:net";
import { MIB } from "../../dicom/limits";
import { causeOf, codeOf, messageOf } from "../../support/errors";
import { garbageMeter } from "../../support/garbage";
import { ArchiveError } from "../archive-error";
import { PROXY_AUTHENTICATION_REQUIRED, proxyAgent, proxyRefusal } from "./proxy-agent";
import type { ProxyAgentOptions } from "./proxy-agent";
import { proxiesIn } from "./proxy-variables";
import type { Proxy, ProxyChoice } from "./proxy-variables";
import { secureContextFor } from "./secure-context";
import type { TransportOptions } from "./options";

export interface Exchange {
  method: string;
  headers: Record<string, string>;
  body?: Buffer | string;
}

/** A reply may trickle for this many time-outs in all. */
const TOTAL_TIMEOUTS = 40;
/** Cheaper to read to the end and keep the connection than to cut it. */
export const DRAIN_BYTES = 128 * 1024;

const KEEP_ALIVE_PROBE_MS = 1000;
const IDLE_CONNECTION_MS = 4000;

function withKeepAlive<T extends http.Agent>(agent: T): T {
  // Orthanc 1.12 announces a one-second keep-alive, at which Node would reuse no connection at all.
  return Object.assign(agent, {
    keepSocketAlive(socket: Socket): boolean {
      socket.setKeepAlive(true, KEEP_ALIVE_PROBE_MS).setTimeout(IDLE_CONNECTION_MS).unref();
      return true;
    },
  });
}

function networkError(error: unknown): ArchiveError {
  if (error instanceof ArchiveError) return error;
  if (/wrong version number|packet length too long/.test(messageOf(error))) {
    return new ArchiveError("unreachable", "this port does not speak TLS; try http://");
  }
  const untrusted = /SELF_SIGNED|UNABLE_TO_(VERIFY|GET_ISSUER)/.test(codeOf(error));
  const cause = untrusted ? "its certificate is not trusted; see --ca-file" : causeOf(error);
  return new ArchiveError("unreachable", cause.trim() || "connection refused");
}

/** One HTTP exchange on a kept-alive connection, with time-outs. */
export class Transport {
  /** One for each scheme, direct or through its proxy. */
  private readonly agents = new Map<string, http.Agent>();
  private readonly agentOptions: ProxyAgentOptions;
  private readonly proxyFor: ProxyChoice;
  private readonly timeoutMs: number;
  private readonly closing = new AbortController();

  constructor(options: TransportOptions) {
    const { timeout: timeoutMs, proxyFromEnv, caFile } = options;
    this.timeoutMs = timeoutMs;
    this.proxyFor = proxiesIn(proxyFromEnv ? process.env : {});
    this.agentOptions = {
      timeoutMs,
      secureContext: secureContextFor(options),
      proxyContext: proxyFromEnv ? secureContextFor({ caFile }) : undefined,
      closing: this.closing.signal,
    };
    setMaxListeners(0, this.closing.signal);
  }

  send(url: URL, exchange: Exchange): Promise<http.IncomingMessage> {
    const secure = url.protocol === "https:";
    const proxy = this.proxyFor(url);
    // Without a tunnel, the proxy reads the request itself and needs the whole URL.
    const forwarder = secure ? undefined : proxy;
    return new Promise((resolve, reject) => {
      let reply: http.IncomingMessage | undefined;
      const request = (secure ? https : http).request(url, {
        method: exchange.method,
        path: (forwarder ? url.origin : "") + url.pathname + url.search,
        headers: { ...exchange.headers, ...forwarder?.headers },
        agent: this.agentFor(secure, proxy),
        timeout: this.timeoutMs,
      });
      const giveUp = (why: string, ms: number) => (): void => {
        (reply ?? request).destroy(new ArchiveError("timeout", `${why} ${ms / 1000} s`));
      };
      const totalMs = Math.min(TOTAL_TIMEOUTS * this.timeoutMs, 2 ** 31 - 1);
      const deadline = setTimeout(giveUp("the reply took longer than", totalMs), totalMs);
      request.on("timeout", giveUp("no answer for", this.timeoutMs));
      request.on("close", () => clearTimeout(deadline));
      request.on("response", (response) => {
        reply = response.on("error", () => {});
        if (!forwarder || reply.statusCode !== PROXY_AUTHENTICATION_REQUIRED) return resolve(reply);
        reject(proxyRefusal(forwarder, reply.statusCode));
        reply.destroy();
      });
      request.on("error", (error) => {
        // The server may close an idle connection just as it is used again.
        const stale =
          request.reusedSocket && !reply && ["ECONNRESET", "EPIPE"].includes(codeOf(error));
        if (stale && !this.closing.signal.aborted) resolve(this.send(url, exchange));
        else reject(networkError(error));
      });
      request.end(exchange.body);
    });
  }

  close(): void {
    this.closing.abort();
    for (const agent of this.agents.values()) agent.destroy();
  }

  private agentFor(secure: boolean, proxy: Proxy | undefined): http.Agent {
    const key = `${secure} ${proxy?.variable}`;
    let agent = this.agents.get(key);
    if (!agent) {
      const { secureContext } = this.agentOptions;
      if (proxy) agent = proxyAgent(proxy, secure, this.agentOptions);
      else if (secure) agent = new https.Agent({ keepAlive: true, secureContext });
      else agent = new http.Agent({ keepAlive: true });
      this.agents.set(key, withKeepAlive(agent));
    }
    return agent;
  }
}

export function declaredLength(reply: http.IncomingMessage): number {
  return Number(reply.headers["content-length"] ?? NaN);
}

export function readAll(reply: http.IncomingMessage, limitBytes: number): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let length = 0;
    const refuse = (): void => {
      reply.destroy(
        new ArchiveError("bad_reply", `the reply is over the limit of ${limitBytes / MIB} MiB`),
      );
    };
    if (reply.destroyed) return reject(networkError(reply.errored ?? { code: "ECONNRESET" }));
    reply.on("error", (error) => reject(networkError(error)));
    reply.on("end", () =>
      resolve(chunks.length === 1 && chunks[0] ? chunks[0] : Buffer.concat(chunks)),
    );
    reply.on("data", (chunk: Buffer) => {
      chunks.push(chunk);
      if ((length += chunk.length) > limitBytes) refuse();
    });
    if (declaredLength(reply) > limitBytes) refuse();
  });
}

/** The body as it arrives. A reader that stops early cuts the connection, unless little is left. */
export async function* chunksOf(reply: http.IncomingMessage): AsyncGenerator<Buffer> {
  let left = declaredLength(reply);
  const dropped = garbageMeter();
  try {
    for await (const chunk of reply.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>) {
      left -= chunk.length;
      yield chunk;
      dropped(chunk.length);
    }
  } catch (error) {
    throw networkError(error);
  } finally {
    if (left <= DRAIN_BYTES || reply.complete) reply.resume();
    else reply.destroy();
  }
}

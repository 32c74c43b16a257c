// Requests to one archive, with its credentials, rate cap, back-off and redirects.
import { setMaxListeners } from "node:events";
import type { IncomingMessage } from "node:http";
import { assertJsonFits } from "../../dicom/json";
import { LIMITS } from "../../dicom/limits";
import { ReadError } from "../../dicom/read-error";
import { localPacer } from "../../support/pacer";
import type { Pacer } from "../../support/pacer";
import { VERSION } from "../../support/package";
import { reconnectDelayMs, sleep } from "../../support/time";
import { ArchiveError, requestName, statusError } from "../archive-error";
import type { RequestOutcome } from "../archive-error";
import { credentialsFor } from "./credentials";
import type { Credentials } from "./credentials";
import { DRAIN_BYTES, Transport, declaredLength, readAll } from "./transport";
import type { HttpOptions } from "./options";

export interface Request {
  method?: "GET" | "POST" | "PUT" | "DELETE";
  /** Below the base URL, already percent-encoded. */
  path: string;
  headers?: Record<string, string>;
  body?: Buffer | string;
  /** Statuses other than 2xx that the caller wants to see. */
  expect?: number[];
}

export interface Reply {
  status: number;
  headers: IncomingMessage["headers"];
  body: Buffer;
}

const MAX_TRIES = 4;
const MAX_RETRY_AFTER_MS = 3600_000;

/** The archive's URL without credentials, and without Orthanc's `/dicom-web`. */
export function baseOf(url: URL): string {
  return url.origin + url.pathname.replace(/\/+$/, "").replace(/\/dicom-web$/, "");
}

export function parseJson(body: Buffer): unknown {
  try {
    assertJsonFits(body);
    return JSON.parse(body.toString().replace(/^\ufeff/, ""));
  } catch (error) {
    throw new ArchiveError(
      "bad_reply",
      error instanceof ReadError ? error.message : "the archive's reply is not JSON",
    );
  }
}

export function retryAfterMs(header = ""): number | undefined {
  const ms = /^\d+$/.test(header.trim()) ? Number(header) * 1000 : Date.parse(header) - Date.now();
  return ms > 0 ? Math.min(ms, MAX_RETRY_AFTER_MS) : undefined;
}

function discard(reply: IncomingMessage): void {
  if (declaredLength(reply) <= DRAIN_BYTES) reply.resume();
  else reply.destroy();
}

/** Requests to one archive: credentials, the rate cap, back-off and redirects. */
export class Http {
  readonly base: string;
  requestsPerSecond: number | undefined;
  pacer: Pacer = localPacer();
  observe: (outcome: RequestOutcome, seconds: number, error?: ArchiveError) => void = () => {};
  private readonly transport: Transport;
  private readonly credentials: Credentials;
  private readonly headers: Record<string, string>;
  private readonly closing = new AbortController();
  private quietUntil = 0;

  constructor(
    readonly url: URL,
    private readonly options: HttpOptions,
    credentials?: Credentials,
  ) {
    this.base = baseOf(url);
    this.transport = new Transport(options);
    this.credentials = credentials ?? credentialsFor(url, options, this.transport);
    this.headers = { "user-agent": `matrixwatch/${VERSION}`, ...options.headers };
    this.requestsPerSecond = options.maxRequestsPerSecond;
    setMaxListeners(0, this.closing.signal);
  }

  get closed(): boolean {
    return this.closing.signal.aborted;
  }

  get timeoutMs(): number {
    return this.options.timeout;
  }

  /** A client with the same credentials and rate cap, whose back-off delays no request of this one. */
  separate(): Http {
    const other = new Http(this.url, this.options, this.credentials);
    other.pacer = this.pacer;
    other.requestsPerSecond = this.requestsPerSecond;
    const { signal } = other.closing;
    this.closing.signal.addEventListener("abort", () => other.close(), { signal });
    if (this.closed) other.close();
    return other;
  }

  /** Hands a successful reply to `consume`, and counts the request by how that ends. */
  async request<T>(request: Request, consume: (reply: IncomingMessage) => Promise<T>): Promise<T> {
    let url = new URL(this.base + request.path);
    let renewed = false;
    for (let tries = 1; ; tries++) {
      await this.awaitTurn();
      const authorization = await this.credentials.authorization();
      const started = performance.now();
      let failure: ArchiveError | undefined;
      try {
        const headers = {
          ...this.headers,
          ...request.headers,
          ...(authorization && { authorization }),
        };
        const { method = "GET", body } = request;
        const reply = await this.transport.send(url, { method, headers, body });
        const status = reply.statusCode ?? 0;
        const wanted = status < 300 || request.expect?.includes(status);
        const isPage = status !== 204 && /html/i.test(reply.headers["content-type"] ?? "");
        if (wanted && !isPage) return await consume(reply);
        discard(reply);
        if (wanted && status < 300) {
          this.credentials.renew(authorization);
          throw new ArchiveError(
            "bad_reply",
            "the archive sent a web page, perhaps a login page, in place of data",
          );
        }
        if (status < 400) {
          url = this.redirected(url, reply, method, tries);
          continue;
        }
        failure = statusError(status, requestName(method, request.path));
        if (failure.outcome === "throttled") {
          const wait = retryAfterMs(reply.headers["retry-after"]) ?? reconnectDelayMs(tries);
          this.quietUntil = Math.max(this.quietUntil, Date.now() + wait);
          if (tries < MAX_TRIES) continue;
        } else if (status === 401 && !renewed && this.credentials.renew(authorization)) {
          renewed = true;
          continue;
        }
        throw failure;
      } catch (error) {
        if (error instanceof ArchiveError) failure = error;
        throw error;
      } finally {
        this.observe(failure?.outcome ?? "ok", (performance.now() - started) / 1000, failure);
      }
    }
  }

  fetch(request: Request): Promise<Reply> {
    return this.request(request, async (reply) => ({
      status: reply.statusCode ?? 0,
      headers: reply.headers,
      body: await readAll(reply, LIMITS.jsonBytes),
    }));
  }

  /** GET, or POST when there is a body. */
  json(path: string, body?: object): Promise<unknown> {
    const headers = {
      accept: "application/json",
      ...(body && { "content-type": "application/json" }),
    };
    return this.request(
      { path, headers, ...(body && { method: "POST", body: JSON.stringify(body) }) },
      async (reply) =>
        reply.statusCode === 204 ? null : parseJson(await readAll(reply, LIMITS.jsonBytes)),
    );
  }

  /** Fails every request, under way or to come. */
  close(): void {
    this.closing.abort();
    this.transport.close();
  }

  private async awaitTurn(): Promise<void> {
    const { signal } = this.closing;
    do {
      while (Date.now() < this.quietUntil) await sleep(this.quietUntil - Date.now(), signal);
      if (this.requestsPerSecond) await sleep(await this.pacer(this.requestsPerSecond), signal);
    } while (Date.now() < this.quietUntil);
    signal.throwIfAborted();
  }

  /** No request leaves the archive's origin, so no credential or header can. */
  private redirected(from: URL, reply: IncomingMessage, method: string, tries: number): URL {
    const to = URL.parse(reply.headers.location ?? "", from.href);
    if (to?.origin !== this.url.origin) {
      throw new ArchiveError(
        "bad_reply",
        `the archive redirects to another origin, ${to?.origin}, which is not followed`,
      );
    }
    // A write that is sent on to a login page would seem to succeed.
    if (tries >= MAX_TRIES || (method !== "GET" && ![307, 308].includes(reply.statusCode ?? 0))) {
      throw new ArchiveError("bad_reply", "the archive answers only with redirects");
    }
    return to;
  }
}

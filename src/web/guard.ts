// Decides which requests may see or change results: by host name, origin and token.
import { hash, timingSafeEqual } from "node:crypto";
import type { IncomingHttpHeaders } from "node:http";
import { isIP } from "node:net";
import { hostname } from "node:os";
import type { Settings } from "../settings/schema";
import { UserError } from "../support/errors";

type Access = Pick<Settings, "listen" | "allowedHosts" | "apiToken">;

export class HttpError extends Error {
  constructor(
    readonly statusCode: number,
    message: string,
  ) {
    super(message);
  }
}

function isLoopback(host: string): boolean {
  return host === "localhost" || host === "::1" || (isIP(host) === 4 && host.startsWith("127."));
}

export function assertGuarded({ listen, apiToken }: Access): void {
  if (apiToken || isLoopback(listen.host)) return;
  throw new UserError(
    `Listening on ${listen.host} opens the page and the API to the network, so they need a token or password: set --api-token-file or MATRIXWATCH_API_TOKEN`,
  );
}

/** The name in a Host header, or "" if the header is malformed. */
function nameIn(host: string): string {
  const url = /^[\w.:[\]-]+$/.test(host) ? URL.parse(`http://${host}`) : null;
  return url?.hostname.replace(/^\[|\]$/g, "") ?? "";
}

/** A page that points its own DNS name at this machine would otherwise count as our origin. */
function isOwnName(name: string, { listen, allowedHosts = [], apiToken }: Access): boolean {
  if (!name) return false;
  const names = [listen.host, ...allowedHosts.map(nameIn), ...(apiToken ? [hostname()] : [])];
  return (
    isLoopback(name) ||
    (isIP(name) !== 0 && !isLoopback(listen.host)) ||
    names.some((own) => own.toLowerCase() === name)
  );
}

/** As --allowed-hosts takes it. */
function withPort({ hostname, port, protocol }: URL): string {
  return `${hostname}:${port || (protocol === "https:" ? 443 : 80)}`;
}

/** The port counts, because another port of the same machine is another program's page. */
function isListed(origin: URL, host: string, { allowedHosts = [] }: Access): boolean {
  const listed = allowedHosts.map((entry) => entry.toLowerCase());
  // A name alone stands for the usual port, but only through a proxy on this machine.
  const byName = isLoopback(nameIn(host)) && listed.includes(origin.host);
  return byName || listed.includes(withPort(origin));
}

function assertOwnOrigin(method: string, headers: IncomingHttpHeaders, access: Access): void {
  const refusal = "Requests from other origins are refused";
  // Pages cannot set this header. Browsers send it only over https, or to this machine.
  const site = headers["sec-fetch-site"];
  const isForeign = site !== undefined && site !== "none" && site !== "same-origin";
  if (headers.origin === undefined) {
    // A link in an alert may come from anywhere. Following it changes nothing and shows nothing to its sender.
    const followsLink = method === "GET" && headers["sec-fetch-dest"] === "document";
    if (isForeign && !followsLink) throw new HttpError(403, refusal);
    return;
  }
  const origin = URL.parse(headers.origin);
  if (isForeign || !origin?.host) throw new HttpError(403, refusal);
  const host = headers.host?.toLowerCase() ?? "";
  if (origin.host === host || isListed(origin, host, access)) return;
  // A proxy may have replaced Host. A rebound name is same-origin too, but has no certificate.
  const cannotBeRebound = origin.protocol === "https:" || isOwnName(nameIn(origin.host), access);
  if (site === "same-origin" && cannotBeRebound) return;
  throw new HttpError(
    403,
    `${refusal}. If ${origin.origin} is your own proxy for this page, add ${withPort(origin)} to --allowed-hosts`,
  );
}

function presentedSecret(authorization = ""): string {
  const [, scheme = "", value = ""] = /^(\w+) +(.*)$/.exec(authorization) ?? [];
  if (scheme.toLowerCase() === "bearer") return value;
  const pair = scheme.toLowerCase() === "basic" ? Buffer.from(value, "base64").toString() : "";
  return pair.slice(pair.indexOf(":") + 1);
}

/** Throws unless the request may see or change results. */
export function assertAllowed(method: string, headers: IncomingHttpHeaders, access: Access): void {
  const name = nameIn(headers.host ?? "");
  if (!isOwnName(name, access)) {
    throw new HttpError(
      403,
      `This host name is not allowed. Add ${name || "it"} to --allowed-hosts`,
    );
  }
  assertOwnOrigin(method, headers, access);
  if (!access.apiToken) return;
  const digest = (secret: string): Buffer => hash("sha256", secret, "buffer");
  if (!timingSafeEqual(digest(presentedSecret(headers.authorization)), digest(access.apiToken))) {
    throw new HttpError(
      401,
      "Give the API token as a bearer token, or as the password with any user name",
    );
  }
}

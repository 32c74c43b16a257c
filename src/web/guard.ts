import { hash, timingSafeEqual } from "node:crypto";
import type { IncomingHttpHeaders } from "node:http";
import { isIP } from "node:net";
import { hostname } from "node:os";
import type { Settings } from "../settings/schema";
import { UserError } from "../support/errors";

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

export function assertGuarded({ listen, apiToken }: Settings): void {
  if (apiToken || isLoopback(listen.host)) return;
  throw new UserError(
    `Listening on ${listen.host} opens the page and the API to the network, so they need a token or password: set --api-token-file or MATRIXWATCH_API_TOKEN`,
  );
}

/** A page that points its own DNS name at this machine would otherwise count as our origin. */
function isOwnHost(header: string, { listen, allowedHosts = [], apiToken }: Settings): boolean {
  const host =
    /^[\w.:[\]-]+$/.test(header) && URL.parse(`http://${header}`)?.hostname.replace(/^\[|\]$/g, "");
  if (!host) return false;
  const names = [listen.host, ...allowedHosts, ...(apiToken ? [hostname()] : [])];
  return (
    isLoopback(host) ||
    (isIP(host) !== 0 && !isLoopback(listen.host)) ||
    names.some((name) => name.toLowerCase() === host)
  );
}

function isOwnOrigin(headers: IncomingHttpHeaders, method: string): boolean {
  if (headers.origin !== undefined)
    return URL.parse(headers.origin)?.host === headers.host?.toLowerCase();
  const site = headers["sec-fetch-site"] ?? "none";
  // A link in an alert may come from anywhere. Following it changes nothing and shows nothing to its sender.
  const followsLink = method === "GET" && headers["sec-fetch-dest"] === "document";
  return site === "none" || site === "same-origin" || followsLink;
}

function presentedSecret(authorization = ""): string {
  const [, scheme = "", value = ""] = /^(\w+) +(.*)$/.exec(authorization) ?? [];
  if (scheme.toLowerCase() === "bearer") return value;
  const pair = scheme.toLowerCase() === "basic" ? Buffer.from(value, "base64").toString() : "";
  return pair.slice(pair.indexOf(":") + 1);
}

/** Throws unless the request may see or change results. */
export function admit(method: string, headers: IncomingHttpHeaders, settings: Settings): void {
  if (!isOwnHost(headers.host ?? "", settings)) {
    throw new HttpError(403, "This host name is not allowed. Add it to --allowed-hosts");
  }
  if (!isOwnOrigin(headers, method))
    throw new HttpError(403, "Requests from other origins are refused");
  if (!settings.apiToken) return;
  const digest = (secret: string): Buffer => hash("sha256", secret, "buffer");
  if (!timingSafeEqual(digest(presentedSecret(headers.authorization)), digest(settings.apiToken))) {
    throw new HttpError(
      401,
      "Give the API token as a bearer token, or as the password with any user name",
    );
  }
}

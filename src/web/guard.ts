// Decides which requests may see or change results: by host name, origin and token.
import { hash, timingSafeEqual } from "node:crypto";
import type { IncomingHttpHeaders } from "node:http";
import { isIP } from "node:net";
import { hostname } from "node:os";
import type { Settings } from "../settings/schema";
import { UserError } from "../support/errors";
import { basicCredentials, trustedAddresses } from "./authors";

type Access = Pick<Settings, "listen" | "allowedHosts" | "publicUrl" | "apiToken" | "readToken">;
export type Role = "full" | "read";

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

/** Refuses settings that would show or allow more than their owner can have meant. */
export function assertGuarded(
  settings: Access & Pick<Settings, "hintToken" | "showPatient" | "userHeader" | "trustedProxies">,
): void {
  const { listen, apiToken, readToken, hintToken, showPatient, userHeader, trustedProxies } =
    settings;
  if (trustedProxies) trustedAddresses(trustedProxies);
  if (trustedProxies && !userHeader)
    throw new UserError(
      "--trusted-proxies has no effect without --user-header: set both, or neither",
    );
  if (readToken && readToken === apiToken)
    throw new UserError("The read-only token is the same as the API token: choose another one");
  if (hintToken && [apiToken, readToken].includes(hintToken))
    throw new UserError("The hint token is the same as another token: choose another one");
  const reason =
    (!isLoopback(listen.host) &&
      `Listening on ${listen.host} opens the page and the API to the network, so they need a token or password`) ||
    (showPatient &&
      "--show-patient puts patients' names on the page, so it needs a token even on loopback") ||
    (hintToken && "--hint-token keeps nobody out unless the API has a token too") ||
    (readToken && "--read-token limits nobody unless changes need a token too");
  if (reason && !apiToken)
    throw new UserError(`${reason}: set --api-token-file or MATRIXWATCH_API_TOKEN`);
}

/** The name in a Host header, or "" if the header is malformed. */
function nameIn(host: string): string {
  const url = /^[\w.:[\]-]+$/.test(host) ? URL.parse(`http://${host}`) : null;
  return url?.hostname.replace(/^\[|\]$/g, "") ?? "";
}

/** A page that points its own DNS name at this machine would otherwise count as our origin. */
function isOwnName(
  name: string,
  { listen, allowedHosts = [], publicUrl, apiToken }: Access,
): boolean {
  if (!name) return false;
  const names = [listen.host, ...allowedHosts.map(nameIn), ...(apiToken ? [hostname()] : [])];
  if (publicUrl) names.push(nameIn(new URL(publicUrl).host));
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
  return /^bearer +(.*)$/i.exec(authorization)?.[1] ?? basicCredentials(authorization).password;
}

export function isSameSecret(presented: string, secret: string): boolean {
  return timingSafeEqual(hash("sha256", presented, "buffer"), hash("sha256", secret, "buffer"));
}

/** Throws unless the request may see results. */
export function roleOf(method: string, headers: IncomingHttpHeaders, access: Access): Role {
  const name = nameIn(headers.host ?? "");
  if (!isOwnName(name, access)) {
    throw new HttpError(
      403,
      `This host name is not allowed. Add ${name || "it"} to --allowed-hosts`,
    );
  }
  assertOwnOrigin(method, headers, access);
  if (!access.apiToken) return "full";
  const presented = presentedSecret(headers.authorization);
  if (isSameSecret(presented, access.apiToken)) return "full";
  if (access.readToken && isSameSecret(presented, access.readToken)) return "read";
  throw new HttpError(
    401,
    "Give the API token as a bearer token, or as the password with your own name as the user name",
  );
}

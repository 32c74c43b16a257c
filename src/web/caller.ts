// Who is behind a request, and what they may do. Every route but the open ones passes through here.
import type { FastifyRequest } from "fastify";
import type { Author } from "../ledger/acknowledgements";
import type { Settings } from "../settings/schema";
import { authorOf } from "./authors";
import type { AuthorOptions } from "./authors";
import { HttpError, roleOf } from "./guard";
import { hasHintToken } from "./hints/route";

export interface Caller {
  mayChange: boolean;
  seesPatients: boolean;
  /** Absent if the request's headers name nobody. */
  author?: Author;
}

type Options = AuthorOptions &
  Pick<Settings, "listen" | "allowedHosts" | "publicUrl" | "showPatient" | "hintToken">;

const READING_METHODS = ["GET", "HEAD"];
/** These take a POST and store nothing. Every other route is taken to change something. */
const UPLOAD_ROUTES = ["/check", "/api/v1/check"];
const callers = new WeakMap<FastifyRequest, Caller>();

export function assertMayChange({ mayChange }: Caller): void {
  if (!mayChange)
    throw new HttpError(403, "This token is read-only. Use the API token to change something");
}

/** Throws unless the request may go on to its route. */
export function admit(request: FastifyRequest, options: Options): void {
  if (hasHintToken(request, options.hintToken)) return;
  const { method, headers, raw, routeOptions } = request;
  const mayChange = roleOf(method, headers, options) === "full";
  const seesPatients = mayChange && options.showPatient === true;
  const caller = { mayChange, seesPatients, author: authorOf(raw, options) };
  if (!READING_METHODS.includes(method) && !UPLOAD_ROUTES.includes(routeOptions.url ?? ""))
    assertMayChange(caller);
  callers.set(request, caller);
}

export function callerOf(request: FastifyRequest): Caller {
  return callers.get(request) ?? { mayChange: false, seesPatients: false };
}

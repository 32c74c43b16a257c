// The ways in which a request to an archive fails, in words that name no patient.
import type { z } from "zod";

/** How a request ended, as the metrics count it. */
export const REQUEST_OUTCOMES = [
  "ok",
  "not_found",
  "denied",
  "throttled",
  "refused",
  "server_error",
  "bad_reply",
  "timeout",
  "unreachable",
] as const;
export type RequestOutcome = (typeof REQUEST_OUTCOMES)[number];

/** A request came to nothing. The message never quotes the reply, which may name a patient. */
export class ArchiveError extends Error {
  constructor(
    readonly outcome: Exclude<RequestOutcome, "ok">,
    message: string,
    readonly status?: number,
  ) {
    super(message);
  }
}

/** How an archive or its gateway says that a request is not let through. */
const REFUSAL_STATUSES = [401, 403, 404, 405, 501];

export function isRefusal(error: unknown): error is ArchiveError {
  return error instanceof ArchiveError && REFUSAL_STATUSES.includes(error.status ?? 0);
}

/** A query, an id or a UID could hold or betray a Patient ID, so only the route is named. */
export function requestName(method: string, path: string): string {
  const route = path.replace(/[?#].*/s, "");
  return `${method} ${route.replace(/\/(patients|studies|series|instances)\/[^/]+/g, "/$1/{id}")}`;
}

/** `request` comes from `requestName`. */
export function statusError(status: number, request?: string): ArchiveError {
  const named = request && REFUSAL_STATUSES.includes(status) ? `. The request was ${request}` : "";
  const error = (outcome: ArchiveError["outcome"], what: string): ArchiveError =>
    new ArchiveError(outcome, `the archive ${what} (HTTP ${status})${named}`, status);
  if (status === 401) return error("denied", "refused the credentials, or wants some");
  if (status === 403) return error("denied", "does not allow this with these credentials");
  if (status === 404 || status === 410) return error("not_found", "has nothing at this address");
  if (status === 429 || status === 503) return error("throttled", "is too busy");
  if (status >= 500 && status !== 501) return error("server_error", "failed");
  return error("refused", "refused the request");
}

export function failedWith(error: unknown, ...outcomes: RequestOutcome[]): error is ArchiveError {
  return error instanceof ArchiveError && outcomes.includes(error.outcome);
}

export function parseReply<T>(schema: z.ZodType<T>, reply: unknown): T {
  const parsed = schema.safeParse(reply);
  if (parsed.success) return parsed.data;
  throw new ArchiveError("bad_reply", "the archive's reply does not have the expected form");
}

// What the page and the API both do.
import { setImmediate as yieldTurn } from "node:timers/promises";
import type { FastifyRequest } from "fastify";
import type { InstanceRef } from "../archive/archive";
import type { Watch } from "../coordinator/watch";
import { attributionOf } from "../ledger/acknowledgements";
import type { Decision } from "../ledger/acknowledgements";
import type { Filter, Result } from "../ledger/search";
import type { Logger } from "../log/log";
import { clip, count } from "../support/text";
import { callerOf } from "./caller";
import { HttpError } from "./guard";
import { MAX_NAME_LENGTH } from "./requests";
import type { NoteBody } from "./requests";

/** Long jobs go in steps of this size, so that polling and verdicts go on meanwhile. */
export const STEP = 500;
export const DECISIONS = ["acknowledge", "unacknowledge"] as const;

type Action = Decision & { action: (typeof DECISIONS)[number] };
/** The ids of results, a step at a time. */
export type Steps = AsyncIterable<number[]>;

export function findResult(
  { ledger }: Watch,
  sopInstanceUid: string,
): { result: Result; ref: InstanceRef } {
  const { results, refs } = ledger.search.page({ sopInstanceUid }, 1);
  if (results[0] && refs[0]) return { result: results[0], ref: refs[0] };
  throw new HttpError(
    404,
    "No result for this SOP Instance UID: it holds no matrix, or has not been checked",
  );
}

export async function* matching({ ledger }: Watch, filter: Filter): Steps {
  for (
    let ids = ledger.search.ids(filter, "all", STEP);
    ids.length > 0;
    ids = ledger.search.ids(filter, "all", STEP, ids.at(-1))
  ) {
    yield ids;
    await yieldTurn();
  }
}

/** One SOP Instance UID can be stored several times. */
function idsOf({ ledger }: Watch, sopInstanceUid: string): number[] {
  return ledger.search.ids({ sopInstanceUid }, "all", Number.MAX_SAFE_INTEGER);
}

export function decisionOf(
  request: FastifyRequest,
  action: Action["action"],
  { note, by }: NoteBody,
): Action {
  const named =
    callerOf(request).author ?? (by ? { name: by, source: "body" as const } : undefined);
  const author = named && { ...named, name: clip(named.name, MAX_NAME_LENGTH) };
  return { action, note, author, at: Date.now() };
}

function apply({ ledger }: Watch, { action, note, author, at }: Action, ids: number[]): number {
  return ledger.results[action](ids, note, author, at);
}

/** The note stays out of the log, because someone may have named a patient in it. */
function logDecision(
  log: Logger,
  { action, author }: Action,
  results: number,
  sopInstanceUid?: string,
): void {
  const attribution = attributionOf(author);
  const who = author
    ? `${author.name} (${attribution.byVerified ? "verified" : "not verified"})`
    : "Someone who gave no name";
  const did = action === "acknowledge" ? "acknowledged" : "undid the acknowledgement of";
  log.info(
    { action, ...attribution, results, sopInstanceUid },
    `${who} ${did} ${count(results, "result")}`,
  );
}

export async function decideAll(
  watch: Watch,
  log: Logger,
  action: Action,
  steps: Steps,
): Promise<number> {
  let total = 0;
  try {
    for await (const ids of steps) total += apply(watch, action, ids);
  } finally {
    if (total > 0) logDecision(log, action, total);
  }
  return total;
}

export function decide(watch: Watch, log: Logger, action: Action, sopInstanceUid: string): Result {
  const { verdict } = findResult(watch, sopInstanceUid).result;
  const changed = apply(watch, action, idsOf(watch, sopInstanceUid));
  if (changed === 0) {
    throw new HttpError(
      409,
      action.action === "acknowledge"
        ? `The verdict is ${verdict}, so there is nothing to acknowledge`
        : "The result is not acknowledged, so there is nothing to undo",
    );
  }
  logDecision(log, action, changed, sopInstanceUid);
  return findResult(watch, sopInstanceUid).result;
}

export async function recheckAll(watch: Watch, steps: Steps): Promise<number> {
  let queued = 0;
  for await (const ids of steps) {
    queued += watch.ledger.recheck(ids, false);
    watch.wake();
  }
  return queued;
}

export function recheck(watch: Watch, sopInstanceUid: string): number {
  findResult(watch, sopInstanceUid);
  const queued = watch.ledger.recheck(idsOf(watch, sopInstanceUid), true);
  if (queued === 0) throw new HttpError(409, "The instance has been deleted from the archive");
  watch.wake();
  return queued;
}

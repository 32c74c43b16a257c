// What the page and the API both do.
import { setImmediate as yieldTurn } from "node:timers/promises";
import type { Filter, Result } from "../ledger/search";
import { csvHeader, csvRows } from "../render/csv";
import type { Watch } from "../coordinator/watch";
import { HttpError } from "./guard";

/** Long jobs go in steps of this size, so that polling and verdicts go on meanwhile. */
const STEP = 500;

export function findResult({ ledger }: Watch, sopInstanceUid: string): Result {
  const result = ledger.search.bySopInstanceUid(sopInstanceUid);
  if (result) return result;
  throw new HttpError(
    404,
    "No result for this SOP Instance UID: it holds no matrix, or has not been checked",
  );
}

async function inSteps(
  { ledger }: Watch,
  filter: Filter,
  act: (ids: number[]) => number,
  before?: number,
): Promise<number> {
  let total = 0;
  for (
    let ids = ledger.search.ids(filter, "all", STEP, before);
    ids.length > 0;
    ids = ledger.search.ids(filter, "all", STEP, ids.at(-1))
  ) {
    total += act(ids);
    await yieldTurn();
  }
  return total;
}

/** `before` keeps results that arrived after a page was drawn out of what its reader acknowledges. */
export function acknowledgeAll(
  watch: Watch,
  filter: Filter,
  note: string,
  before?: number,
): Promise<number> {
  return inSteps(
    watch,
    { state: "open", ...filter },
    (ids) => watch.ledger.results.acknowledge(ids, note),
    before,
  );
}

export async function acknowledge(
  watch: Watch,
  sopInstanceUid: string,
  note: string,
): Promise<Result> {
  const { verdict } = findResult(watch, sopInstanceUid);
  const changed = await inSteps(watch, { sopInstanceUid }, (ids) =>
    watch.ledger.results.acknowledge(ids, note),
  );
  if (changed === 0)
    throw new HttpError(409, `The verdict is ${verdict}, so there is nothing to acknowledge`);
  return findResult(watch, sopInstanceUid);
}

export function recheckAll(watch: Watch, filter: Filter): Promise<number> {
  return inSteps(watch, filter, (ids) => {
    const queued = watch.ledger.recheck(ids, filter.sopInstanceUid !== undefined);
    watch.wake();
    return queued;
  });
}

export async function recheck(watch: Watch, sopInstanceUid: string): Promise<number> {
  findResult(watch, sopInstanceUid);
  const queued = await recheckAll(watch, { sopInstanceUid });
  if (queued === 0) throw new HttpError(409, "The instance has been deleted from the archive");
  return queued;
}

export async function* exportCsv({ ledger }: Watch, filter: Filter): AsyncGenerator<string> {
  // The mark makes Excel read the file as UTF-8.
  yield `\ufeff${csvHeader(["origin", "checkedAt", "acknowledgedAt", "note", "deletedAt", "firstSeenAt"])}`;
  for (let cursor: number | null | undefined; cursor !== null; await yieldTurn()) {
    const { results, next } = ledger.search.page(filter, STEP, cursor);
    yield results
      .map((r) =>
        csvRows(r, [
          r.origin,
          r.checkedAt,
          r.acknowledgement?.at,
          r.acknowledgement?.note,
          r.deletedAt,
          r.firstSeenAt,
        ]),
      )
      .join("");
    cursor = next;
  }
}

// Finds out whether a listing that has no count ended because of a silent cap.
import type { Search } from "../dicomweb";
import { COMMON_MODALITIES, STUDY_DATE, STUDY_TIME } from "./keys";
import type { MatchingKey } from "./keys";
import { PAGE_ROWS } from "./pager";
import { narrowed } from "./reader";
import type { ListingReader, Pages, SearchResult } from "./reader";

/** `unconfirmed`: the rows are so alike that no search tells a cap from the true end. */
type End = "complete" | "capped" | "unconfirmed";

/** Says `capped` only on proof, so that a healthy archive is never called incomplete. */
export async function* confirmEnd(reader: ListingReader, listed: SearchResult): Pages<End> {
  const { search, rows } = listed.pager;
  const unlisted = yield* findUnlisted(reader, listed);
  if (!Array.isArray(unlisted)) return unlisted;
  if (await hasGrown(reader, listed)) return "complete";
  // A row that has only just arrived is in the listing by now.
  const again = yield* reader.read(search);
  if (again.pager.ending !== "ended") return "capped";
  const stillHidden = again.pager.rows === rows && unlisted.some((uid) => !again.uids.has(uid));
  return stillHidden ? "capped" : "complete";
}

/** If the same search now gives one row more, no cap had ended it. */
export async function hasGrown(reader: ListingReader, { pager }: SearchResult): Promise<boolean> {
  if (pager.overlapped || pager.ending !== "ended") return false;
  return Boolean((await reader.searcher.probe(pager.search, pager.rows))?.length);
}

/** The UIDs of some rows that match the search but were not listed; else what is known without. */
async function* findUnlisted(reader: ListingReader, listed: SearchResult): Pages<string[] | End> {
  const { search, rows } = listed.pager;
  let divided = false;
  for (const key of reader.keys) {
    if (!isWorthAsking(key, listed, divided)) continue;
    for (const part of listed.split(key)) {
      const expected = listed.rowsIn(key, part);
      if (expected === rows) continue;
      // This part is shorter than the listing, so no cap can hide a row after its last known one.
      const narrower = narrowed(search, key.name, part);
      const surplus = await reader.searcher.probe(narrower, expected);
      if (!surplus) break;
      // A server that takes a wildcard as plain text finds nothing, which confirms nothing.
      divided ||= expected > 0 && (key === STUDY_DATE || key === STUDY_TIME);
      if (surplus.length === 0) continue;
      if (await hasGrown(reader, listed)) return "complete";
      const found = yield* reader.read(narrower);
      const unlisted = [...found.uids].filter((uid) => !listed.uids.has(uid));
      if (unlisted.length > 0) return unlisted;
      // The archive ignores this key.
      if (found.pager.rows >= rows) break;
    }
  }
  if (search.level !== "studies") return divided ? "complete" : "unconfirmed";
  const Modality = COMMON_MODALITIES.filter((one) => !listed.modalities.has(one)).join();
  const samples: Search[] = divided
    ? [{ level: "series" }]
    : [{ level: "series" }, { level: "series", query: { Modality } }, { level: "instances" }];
  for (const sample of samples) {
    if (sample.level === "instances" && reader.searcher.options.spareInstances) continue;
    // Instances may have no cap, and the oldest come first, so the page spans the last one counted.
    const last = sample.level === "instances" ? listed.counted.instances : 0;
    const from = Math.max(0, last - PAGE_ROWS / 2);
    const unlisted = yield* reader.studiesBelow(search, sample, listed.uids, { pages: 1, from });
    if (unlisted.length > 0) return unlisted;
  }
  if (divided) return "complete";
  return (await stopsEarlyBelow(reader, listed)) ? "capped" : "unconfirmed";
}

/** Whether the series or instances stop at the same row, although the studies count more. */
async function stopsEarlyBelow(reader: ListingReader, listed: SearchResult): Promise<boolean> {
  const { rows } = listed.pager;
  for (const level of ["series", "instances"] as const) {
    if (level === "instances" && reader.searcher.options.spareInstances) continue;
    if (listed.counted[level] <= rows) continue;
    if ((await reader.searcher.probe({ level }, rows))?.length !== 0) return false;
    if ((await reader.searcher.probe({ level }, rows - 1))?.length) return true;
  }
  return false;
}

/** A range takes two to four requests. Patterns take dozens, so they are the last resort. */
function isWorthAsking(key: MatchingKey, listed: SearchResult, divided: boolean): boolean {
  const values = listed.valuesOf(key).length;
  if (key === STUDY_DATE) return values > 0 || listed.pager.search.level === "studies";
  if (key === STUDY_TIME) return values > 0;
  return values > 1 && !divided;
}

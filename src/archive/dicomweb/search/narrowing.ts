// Reaches the rows past a cap by splitting a search until each part fits.
import { isTooLarge } from "../dicomweb";
import type { Search } from "../dicomweb";
import { BEFORE_ALL_DATES, COMMON_MODALITIES, UNDATED_KEYS } from "./keys";
import type { MatchingKey } from "./keys";
import type { Pager } from "./pager";
import { isUnfiltered, narrowed } from "./reader";
import type { ListingReader, Pages, SearchResult } from "./reader";

/** An archive that refuses one key this often in a row does not match on it. */
const MOST_REFUSALS_IN_A_ROW = 200;
const PAGES_OF_LOWER_LEVELS = 100;
const ALL_BELOW: Search[] = [{ level: "series" }, { level: "instances" }];
const BY_MODALITY = COMMON_MODALITIES.map((Modality): Search => ({
  level: "series",
  query: { Modality },
}));

interface Reached {
  uids: Set<string>;
  /** The searches that are still cut short, and that no key can split. */
  unfinished: Pager[];
}

function addAll(to: Set<string>, uids: Iterable<string>): void {
  for (const uid of uids) to.add(uid);
}

export class Narrowing {
  /** A part with this many rows may have been cut without a sign. */
  private readonly cap: number;
  private readonly refusalsInARow = new Map<MatchingKey, number>();

  constructor(
    private readonly reader: ListingReader,
    private readonly capped: SearchResult,
  ) {
    this.cap = capped.pager.rows || Infinity;
  }

  /** Yields the rows that the capped search left out. Returns the parts that stay out of reach. */
  async *run(): Pages<Pager[]> {
    const { capped, reader } = this;
    const known = new Set(capped.uids);
    // A split by date cannot tell that it misses undated studies, so they are sought first.
    const { search } = capped.pager;
    if (search.level === "studies" && isUnfiltered(search)) {
      addAll(known, (yield* this.reach(capped, UNDATED_KEYS)).uids);
      yield* this.searchBelow(capped, ALL_BELOW, known);
      this.refusalsInARow.clear();
    }
    const { unfinished } = yield* this.reach(capped, reader.keys, known, true);
    return unfinished;
  }

  /** Tries one key after another, until the parts of one hold every row that is known. */
  private async *reach(
    whole: SearchResult,
    keys: MatchingKey[],
    known = new Set(whole.uids),
    alsoBelow = false,
  ): Pages<Reached> {
    for (const [i, key] of keys.entries()) {
      const parts = yield* this.readParts(whole, key);
      if (parts.length === 0) continue;
      const reached: Reached = { uids: new Set(), unfinished: [] };
      for (const part of parts) {
        addAll(reached.uids, part.uids);
        if (!this.isCut(part)) continue;
        const { uids, unfinished } = yield* this.reach(part, keys.slice(i), undefined, alsoBelow);
        addAll(reached.uids, uids);
        reached.unfinished.push(...unfinished);
      }
      addAll(known, reached.uids);
      // 413 means more matches than any search that was answered.
      const { refusal, search } = whole.pager;
      const fewest = isTooLarge(refusal) ? this.reader.searcher.longest[search.level] + 1 : 0;
      const explained = reached.unfinished.length > 0;
      if (explained || reached.uids.size >= Math.max(known.size, fewest))
        return { uids: known, unfinished: reached.unfinished };
    }
    const refusesAll = Math.max(...this.refusalsInARow.values()) >= MOST_REFUSALS_IN_A_ROW;
    if (alsoBelow && !refusesAll)
      yield* this.searchBelow(whole, [...ALL_BELOW, ...BY_MODALITY], known);
    return { uids: known, unfinished: [whole.pager] };
  }

  /** None, if the key cannot split the search, or the archive refuses or ignores it. */
  private async *readParts(whole: SearchResult, key: MatchingKey): Pages<SearchResult[]> {
    const parts: SearchResult[] = [];
    let sameAsWhole = 0;
    for (const value of whole.split(key)) {
      const refusals = this.refusalsInARow.get(key) ?? 0;
      if (refusals >= MOST_REFUSALS_IN_A_ROW) return [];
      const part = yield* this.reader.read(narrowed(whole.pager.search, key.name, value));
      this.refusalsInARow.set(key, part.pager.refusal ? refusals + 1 : 0);
      if (part.pager.ending === "failed") {
        if (value === BEFORE_ALL_DATES && part.pager.refusal?.outcome === "refused") continue;
        return [];
      }
      if (part.valuesOf(key).some((seen) => !key.matches(value, seen))) return [];
      const same = whole.uids.size > 0 && [...whole.uids].every((uid) => part.uids.has(uid));
      // Two patterns may differ only in case, but two ranges never hold the same rows.
      if (same && part.valuesOf(key).length === 0 && ++sameAsWhole > 1) return [];
      parts.push(part);
    }
    return parts;
  }

  private async *searchBelow(
    { pager }: SearchResult,
    samples: Search[],
    known: Set<string>,
  ): Pages<void> {
    for (const sample of samples) {
      const found = this.reader.studiesBelow(pager.search, sample, known, {
        pages: PAGES_OF_LOWER_LEVELS,
      });
      addAll(known, yield* found);
    }
  }

  private isCut({ pager }: SearchResult): boolean {
    return pager.ending === "cut" || pager.rows >= this.cap;
  }
}

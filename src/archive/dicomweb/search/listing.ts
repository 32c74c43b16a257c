// Lists all the studies or series of an archive that match a search, or says what is left out.
import { isTooLarge } from "../dicomweb";
import type { Search } from "../dicomweb";
import { confirmEnd, hasGrown } from "./cap";
import { BEFORE_ALL_DATES, STUDY_DATE, STUDY_KEYS } from "./keys";
import { Narrowing } from "./narrowing";
import type { OrthancStudies } from "./orthanc-studies";
import type { Pager } from "./pager";
import { ListingReader, isUnfiltered } from "./reader";
import type { Pages, SearchResult } from "./reader";
import type { Searcher } from "./searcher";

export const RAISE_THE_LIMIT =
  "If the archive limits its search results, raise that limit (Orthanc: LimitFindResults and LimitFindInstances; dcm4chee: dcmQueryMaxNumberOfResults).";

export interface ListingEnd {
  /** The searches that could not be read to their end. */
  unfinished: Pager[];
  /** False also where nothing shows a cap, but nothing rules one out. */
  confirmed: boolean;
}

const CONFIRMED: ListingEnd = { unfinished: [], confirmed: true };

/** With `orthanc`, a search of studies is also compared with Orthanc's own count and list. */
export async function* listAll(
  searcher: Searcher,
  search: Search,
  orthanc?: OrthancStudies,
): Pages<ListingEnd> {
  const reader = new ListingReader(searcher, STUDY_KEYS);
  const listed = yield* reader.read(search);
  const { ending, rows } = listed.pager;
  if (ending === "failed") return { unfinished: [listed.pager], confirmed: false };
  if (ending === "ended") {
    const namesOneStudy = search.query?.StudyInstanceUID !== undefined;
    if (rows === 0 || namesOneStudy) return CONFIRMED;
    if (!isUnfiltered(search) && (await searcher.givesMoreThan(search.level, rows)))
      return CONFIRMED;
  }
  const total = await orthanc?.count();
  if (total !== undefined && (total <= rows || (await hasGrown(reader, listed)))) return CONFIRMED;

  const end = ending === "cut" ? "capped" : yield* confirmEnd(reader, listed);
  const unfinished = end === "capped" ? yield* new Narrowing(reader, listed).run() : [];
  if (orthanc && total !== undefined) {
    if (yield* addFromOrthanc(reader, listed, orthanc)) return CONFIRMED;
    const isShort = isUnfiltered(search) && reader.distinctRows < total;
    if (isShort && unfinished.length === 0) unfinished.push(listed.pager);
  }
  return { unfinished, confirmed: end !== "unconfirmed" && unfinished.length === 0 };
}

/** Looks up each study of Orthanc's list that no search has given. False if that fails. */
async function* addFromOrthanc(
  reader: ListingReader,
  { pager: { search } }: SearchResult,
  orthanc: OrthancStudies,
): Pages<boolean> {
  const dates = search.query?.StudyDate?.toString();
  for (let offset = 0; ;) {
    await reader.searcher.awaitTurn();
    const studies = await orthanc.page(offset);
    if (!studies?.length) return studies !== undefined;
    offset += studies.length;
    for (const { uid, date } of studies) {
      if (reader.hasGiven(uid) || (dates && !(date && STUDY_DATE.matches(dates, date)))) continue;
      if ((yield* reader.lookUpStudy(search, uid)) === undefined) return false;
    }
  }
}

/** Of the search it names only the dates, since other keys hold a part of a patient's ID. */
export function describeUnlistedStudies({ search, rows, refusal, ending }: Pager): string {
  const dates = search.query?.StudyDate;
  const which = dates === BEFORE_ALL_DATES ? " without a date" : dates ? ` of ${dates}` : "";
  const past = isTooLarge(refusal) && rows === 0 ? "" : ` past row ${rows}`;
  const cause = refusal?.message ?? "the archive gives no more rows to one search";
  const advice =
    ending === "failed" ? "" : `, and narrower searches may not reach them all. ${RAISE_THE_LIMIT}`;
  return `Studies${which}${past} cannot be listed: ${cause}${advice}`;
}

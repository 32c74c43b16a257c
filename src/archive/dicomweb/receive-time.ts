// Polls dcm4chee for what it has just received, so that an old study need not wait for the sweep.
import { z } from "zod";
import { Tag } from "../../dicom/tags";
import type { FeedContext } from "../feed";
import { isTooLarge, textIn } from "./dicomweb";
import type { Row, Search } from "./dicomweb";
import { STUDY_FIELDS, likelyFirst } from "./discovery";
import type { QidoDiscovery } from "./discovery";
import { SERIES_FIELDS } from "./search/content";
import { Pager } from "./search/pager";
import type { Searcher } from "./search/searcher";

/**
 * Best first. dcm4chee can match both, but not every version takes the first in a QIDO-RS request.
 * The second misses a series that is added to an old study.
 */
const KEYS = [
  { name: "SeriesReceiveDateTime", level: "series", fields: SERIES_FIELDS },
  { name: "StudyReceiveDateTime", level: "studies", fields: STUDY_FIELDS },
] as const;
type Key = (typeof KEYS)[number];

/** The time is that of the first instance, so the overlap covers a slow transfer, and clocks that differ. */
const OVERLAP_MS = 10 * 60_000;
/** For one poll. */
const MOST_ROWS = 2000;
/** A window with too many matches is halved, down to this. */
const NARROWEST_MS = 5000;
const ASK_AGAIN_MS = 3600_000;
const YEAR_MS = 365 * 86_400_000;

const STATE = "qido.received";
const Cursor = z.object({ firstStart: z.number(), polledAt: z.number() });

export function isDcm4cheeRoot({ pathname }: URL): boolean {
  return /\/aets\/[^/]+\/rs\/*$/.test(pathname);
}

/** A DT with its offset (PS3.5 6.2), so that the archive's time zone does not matter. */
function dateTime(ms: number): string {
  return `${new Date(ms).toISOString().replace(/\D/g, "").slice(0, 14)}+0000`;
}

function between({ name, level, fields }: Key, from: number, to: number): Search {
  return { level, query: { [name]: `${dateTime(from)}-${dateTime(to)}`, ...fields } };
}

/** A server may ignore a key that it does not know. One that matches it finds nothing in the future. */
async function chooseKey(searcher: Searcher): Promise<Key | undefined> {
  const future = Date.now() + YEAR_MS;
  for (const key of KEYS)
    if ((await searcher.probe(between(key, future, future + OVERLAP_MS), 0))?.length === 0)
      return key;
  return undefined;
}

/** What stays out of reach here is left to the sweep, which reports any gap. */
async function rowsBetween(searcher: Searcher, key: Key, from: number, to: number): Promise<Row[]> {
  const pager = new Pager(searcher, between(key, from, to));
  const rows: Row[] = [];
  while (!pager.ending && rows.length < MOST_ROWS) rows.push(...(await pager.next()));
  if (!isTooLarge(pager.refusal) || to - from <= NARROWEST_MS) return rows;
  const middle = (from + to) / 2;
  const newer = await rowsBetween(searcher, key, middle, to);
  return newer.length < MOST_ROWS
    ? [...newer, ...(await rowsBetween(searcher, key, from, middle))]
    : newer;
}

export interface ReceiveTimeOptions {
  pollMs: number;
  /** A new one for each poll, to which every new series is live. */
  discovery(): QidoDiscovery;
}

export async function pollByReceiveTime(
  context: FeedContext,
  options: ReceiveTimeOptions,
): Promise<never> {
  const saved = context.state(STATE, Cursor);
  const firstStart = saved?.firstStart ?? Date.now();
  let polledAt = saved?.polledAt ?? firstStart;
  let chosen: { key: Key | undefined; until: number } | undefined;
  for (;;) {
    const started = Date.now();
    const discovery = options.discovery();
    if (!chosen || started >= chosen.until)
      chosen = { key: await chooseKey(discovery.searcher), until: started + ASK_AGAIN_MS };
    if (chosen.key) {
      // What came before the first start is the backfill.
      const from = Math.max(firstStart, polledAt - OVERLAP_MS);
      const rows = await rowsBetween(discovery.searcher, chosen.key, from, started + OVERLAP_MS);
      for (const row of likelyFirst(rows)) {
        const studyUid = textIn(row, Tag.StudyInstanceUID);
        if (chosen.key.level === "studies") await discovery.visitStudy(row);
        else if (studyUid) await discovery.visitSeries(row, studyUid, "");
      }
      polledAt = started;
      context.commit({ state: { [STATE]: { firstStart, polledAt } } });
    }
    await context.sleep(started + options.pollMs - Date.now());
  }
}

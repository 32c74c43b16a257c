// Discovers instances through the change feed of Azure's DICOM service.
import { z } from "zod";
import { Tag } from "../../dicom/tags";
import { isLikelyCarrier } from "../../rules/carriers";
import { Turns } from "../../support/turns";
import { failedWith, parseReply } from "../archive-error";
import { BackfillLimit } from "../backfill-limit";
import { isTooLarge, refOf, textIn } from "../dicomweb/dicomweb";
import type { DicomWeb } from "../dicomweb/dicomweb";
import { BACKFILL } from "../feed";
import type { Feed, FeedContext, Origin, Page } from "../feed";
import type { Http } from "../http/http";
import { DEFAULT_POLL_MS, QidoFeed } from "../dicomweb/feed";
import { changeFeedPath, isInPartition, partitionOf } from "./partition";

const uid = z.string().max(128);
const Entry = z.object({
  Sequence: z.number(),
  PartitionName: z.string().nullish(),
  StudyInstanceUid: uid,
  SeriesInstanceUid: uid,
  SopInstanceUid: uid,
  Action: z.string().toLowerCase(),
  State: z.string().toLowerCase(),
  Timestamp: z
    .string()
    .transform((text) => Date.parse(/Z|[+-]\d\d:\d\d$/.test(text) ? text : `${text}Z`))
    .pipe(z.number()),
  Metadata: z.unknown().optional(),
});
type Entry = z.infer<typeof Entry>;

const Cursor = z.object({
  /** The highest Sequence read. */
  sequence: z.number(),
  /** Version 2 pages by counting rows from a start time; 0 is the beginning. */
  startTime: z.number(),
  rows: z.number(),
  /** The latest Sequence at the first start: where the backfill ends. */
  floor: z.number(),
});
type Cursor = z.infer<typeof Cursor>;

const CURSORS: Record<Origin, string> = { live: "azure.live", backfill: "sweep.azure" };
/** The most that version 1 takes. */
const PAGE = 100;
/** Rows can be committed out of order, so a new window overlaps the old one. */
const OVERLAP_MS = 60_000;
const STEP_BACK_ROWS = 25;
const ROWS_PER_WINDOW = 10_000;
const BEGINNING = { sequence: 0, startTime: 0, rows: 0 };

/** The docs write the keys with a capital, and ASP.NET by default does not, so both are taken. */
function capitalised(row: unknown): unknown {
  if (typeof row !== "object" || row === null) return row;
  return Object.fromEntries(
    Object.entries(row).map(([k, v]) => [k.charAt(0).toUpperCase() + k.slice(1), v]),
  );
}

export async function latestChange(http: Http): Promise<Entry | null> {
  const reply = await http.json(`${changeFeedPath(http.url)}/latest?includeMetadata=false`);
  return parseReply(Entry.nullable(), capitalised(reply));
}

/** The change feed of Azure's DICOM service, version 1 or 2 as the URL says. */
export class AzureFeed implements Feed {
  private readonly version1: boolean;
  /** The live cursor, once the readings that were asked for have ended. They take turns. */
  private live: Promise<Cursor> | undefined;
  /** A page tells how its instances stood when it was fetched, so no later one may overtake it. */
  private readonly fetches = new Turns();

  constructor(
    private readonly http: Http,
    private readonly web: DicomWeb,
    private readonly context: FeedContext,
  ) {
    this.version1 = /\/v1(\.0-prerelease)?(\/|$)/.test(http.url.pathname);
  }

  async follow(): Promise<Promise<never>[]> {
    const live = this.context.state(CURSORS.live, Cursor) ?? (await this.head());
    this.context.commit({ state: { [CURSORS.live]: live } });
    this.live = Promise.resolve(live);
    return [this.poll(), this.reconcile(live.floor)];
  }

  /** Only the feed tells an instance's version, so a hint has it read to its end. */
  async lookAt(): Promise<void> {
    await (this.live = this.live?.then((cursor) => this.catchUp(cursor)));
  }

  async listOnce(): Promise<void> {
    const { study, since } = this.context.options;
    // The feed holds every partition, so searches are the cheaper way to list one.
    if (study || since || partitionOf(this.http.url))
      return new QidoFeed(this.web, this.context).listOnce();
    const { floor } = await this.head();
    await this.backfill({ ...BEGINNING, floor });
  }

  private async head(): Promise<Cursor> {
    const latest = await this.context.withRetries(() => latestChange(this.http));
    const sequence = latest?.Sequence ?? 0;
    return {
      sequence,
      startTime: latest ? latest.Timestamp - OVERLAP_MS : 0,
      rows: 0,
      floor: sequence,
    };
  }

  private async poll(): Promise<never> {
    for (;;) {
      await this.lookAt();
      this.context.polled();
      await this.context.sleep(this.context.options.pollInterval ?? DEFAULT_POLL_MS);
    }
  }

  private async catchUp(cursor: Cursor): Promise<Cursor> {
    const { sequence } = await this.head();
    if (sequence <= cursor.sequence) return cursor;
    // Stepping back takes in a row that became visible after a later one.
    const back = {
      sequence: Math.max(cursor.floor, cursor.sequence - STEP_BACK_ROWS),
      rows: Math.max(0, cursor.rows - STEP_BACK_ROWS),
    };
    return this.read({ ...cursor, ...back }, "live", sequence);
  }

  /** Reads the feed from its beginning: first as the backfill, then at intervals as a check. */
  private async reconcile(floor: number): Promise<never> {
    const { context } = this;
    const beginning = { ...BEGINNING, floor };
    if (!context.fromNow) await this.backfill(context.state(CURSORS.backfill, Cursor) ?? beginning);
    context.commit({ state: { [BACKFILL]: { complete: true } } });
    for (;;) {
      await context.sleep(context.options.reconcileInterval);
      await this.read({ ...beginning, sequence: floor }, undefined, (await this.head()).sequence);
    }
  }

  private async backfill(from: Cursor): Promise<void> {
    const { floor } = from;
    const limit = new BackfillLimit(this.context, async (carriersOnly) => {
      let total = 0;
      await this.read({ ...BEGINNING, floor }, "backfill", floor, (page) => {
        total += page.found?.length ?? 0;
        carriersOnly.commit(page);
      });
      return total;
    });
    await this.read(from, "backfill", floor, (page) => {
      this.context.commit(page);
      return limit.awaitRoom();
    });
    limit.end();
  }

  private async read(
    from: Cursor,
    saveAs: Origin | undefined,
    until: number,
    take = (page: Page): void | Promise<void> => this.context.commit(page),
  ): Promise<Cursor> {
    let cursor = from;
    while (cursor.sequence < until) {
      const entries = await this.context.withRetries(() =>
        this.fetches.take(() => this.fetchPage(cursor)),
      );
      const last = entries.at(-1);
      const reached = Math.max(cursor.sequence, ...entries.map((entry) => entry.Sequence));
      // In version 1 the limit spans sequence numbers, so an empty page is not the end.
      const sequence = this.version1
        ? Math.max(reached, Math.min(until, cursor.sequence + PAGE))
        : reached;
      cursor = { ...cursor, sequence, rows: cursor.rows + entries.length };
      // Large offsets are slow, so the window moves up.
      if (
        last &&
        cursor.rows > ROWS_PER_WINDOW &&
        last.Timestamp - 2 * OVERLAP_MS > cursor.startTime
      ) {
        cursor = { ...cursor, startTime: last.Timestamp - OVERLAP_MS, rows: 0 };
      }
      const { floor } = cursor;
      const ours = entries.filter(
        (entry) =>
          entry.Sequence <= floor === (saveAs === "backfill") &&
          isInPartition(this.http.url, entry),
      );
      const page = toPage(ours, saveAs === "backfill" ? "backfill" : "live");
      await take({ ...page, state: saveAs && { [CURSORS[saveAs]]: cursor } });
      if (!this.version1 && !last) break;
    }
    return cursor;
  }

  private async fetchPage({ sequence, startTime, rows }: Cursor): Promise<Entry[]> {
    const query = new URLSearchParams({
      offset: `${this.version1 ? sequence : rows}`,
      limit: `${PAGE}`,
      includeMetadata: "true",
    });
    if (!this.version1 && startTime > 0) query.set("startTime", new Date(startTime).toISOString());
    const reply = await this.http
      .json(`${changeFeedPath(this.http.url)}?${query.toString()}`)
      .catch((error: unknown) => {
        if (!isTooLarge(error) && !failedWith(error, "bad_reply", "server_error")) throw error;
        // Metadata only picks the lane, and a page of it can be too large to send or to take.
        query.set("includeMetadata", "false");
        return this.http.json(`${changeFeedPath(this.http.url)}?${query.toString()}`);
      });
    return parseReply(z.array(z.preprocess(capitalised, Entry)), reply ?? []);
  }
}

function toPage(entries: Entry[], origin: Origin): Page {
  const page: Required<Pick<Page, "found" | "deleted">> = { found: [], deleted: [] };
  for (const {
    StudyInstanceUid,
    SeriesInstanceUid,
    SopInstanceUid,
    Metadata,
    ...entry
  } of entries) {
    const modality = textIn(Metadata, Tag.Modality);
    const ref = {
      ...refOf(StudyInstanceUid, SeriesInstanceUid, SopInstanceUid, modality),
      version: `${entry.Sequence}`,
    };
    // State tells how the instance stands now, so an old row never undoes a newer one.
    if (entry.State === "deleted") page.deleted.push(ref);
    else if (entry.State === "current" && entry.Action !== "delete") {
      page.found.push({
        ref,
        origin,
        storedAnew: entry.Action === "create",
        mayHaveChanged: entry.Action === "update" && origin === "live",
        likely: isLikelyCarrier(textIn(Metadata, Tag.SOPClassUID), modality),
      });
    }
  }
  return page;
}

// The interface of a feed, which finds the instances of an archive, and what the service gives it.
import { z } from "zod";
import type { InstanceRef, SeriesMetadataChoice } from "./archive";
import type { Hint } from "./hint";

export const ORIGINS = ["live", "backfill"] as const;
/** `backfill` is what the archive held at the first start. */
export type Origin = (typeof ORIGINS)[number];

export interface Discovery {
  ref: InstanceRef;
  likely: boolean;
  origin: Origin;
  /** The verdict that the archive's tag shows, "" for none. Given by a reconciliation. */
  tag?: string;
  /** Its change may have been read before, and the file rebuilt since then. */
  repeated?: boolean;
  /** The archive overwrites nothing, so any earlier copy was deleted before this one came. */
  storedAnew?: boolean;
  /** A change feed calls it updated, or a hint names it where the archive tells of no overwrite. */
  mayHaveChanged?: boolean;
}

/** A study or a series as it was when its content was last listed. */
export interface Listing {
  /** Its number of instances; null where the archive gives none. */
  count: number | null;
  listedAt: number;
}

/** What one step of discovery found. It is stored whole or not at all. */
export interface Page {
  found?: Discovery[];
  deleted?: InstanceRef[];
  listings?: Record<string, Listing>;
  /** Cursors by name. Those named `sweep.*` are forgotten when the scope changes. */
  state?: Record<string, unknown>;
}

export interface BackfillProgress {
  /** Whether all that the archive held at the first start has been found. */
  complete: boolean;
  /** The archive's number of instances, where it tells. */
  total?: number;
}

/** The state under which a feed reports its BackfillProgress. */
export const BACKFILL = "sweep.backfill";

export const StoredProgress = z.object({ complete: z.boolean(), total: z.number().optional() });

export function backfillProgress(context: Pick<FeedContext, "state">): BackfillProgress {
  return context.state(BACKFILL, StoredProgress) ?? { complete: false };
}

/** Names a series among the listings and the tasks. */
export function seriesKey(of: Pick<InstanceRef, "studyUid" | "seriesUid">): string {
  return `${of.studyUid}/${of.seriesUid}`;
}

/** A series that is screened in one request, which also lists it. */
export interface WaitingSeries {
  /** One of its instances. */
  sample: InstanceRef;
  /** The archive's number of its instances. */
  count: number;
  origin: Origin;
}

/** A series that could not be screened whole, so the feed has to list it. */
export interface ReturnedSeries extends WaitingSeries {
  /** It is live, or it has changed while it was waiting. */
  hurried: boolean;
}

/** The work that is waiting. Each `key` comes from `seriesKey`. */
export interface Backlog {
  /** Whether enough of the backfill is waiting to keep every worker busy. */
  isFull(): boolean;
  /** Also stores the listing of the series. */
  addSeries(series: WaitingSeries): void;
  hasSeries(key: string): boolean;
  hasAnySeries(): boolean;
  hurrySeries(key: string): void;
  /** The next one for which there is room. It stays until it is removed. */
  nextReturnedSeries(): ReturnedSeries | undefined;
  removeSeries(key: string): void;
}

/** docs/settings.md explains each option. Times are in milliseconds. */
export interface FeedOptions {
  scope: "all" | "likely";
  seriesMetadata?: SeriesMetadataChoice;
  study?: string;
  since?: string;
  pollInterval?: number;
  reconcileInterval: number;
  sweepRate: number;
  recentDays: number;
  tagNumber: number;
}

/** What the service lends to a feed. */
export interface FeedContext {
  options: FeedOptions;
  /** Whether the ledger leaves out what the archive held at the first start. */
  fromNow: boolean;
  state<T>(name: string, schema: z.ZodType<T>): T | undefined;
  listing(key: string): Listing | undefined;
  commit(page: Page): void;
  /** Without it, a feed lists every instance, as fast as it can. */
  backlog?: Backlog;
  /** Runs `work` until the archive lets it through. */
  withRetries<T>(work: () => Promise<T>): Promise<T>;
  /** Rejects when the service stops, which ends the loop that called it. */
  sleep(ms: number): Promise<void>;
  /** A look for new instances has succeeded. */
  polled(): void;
  /** The likely carriers of the whole archive are taken in, though the listing goes on. */
  carriersListed?(): void;
  /** Part of the archive could not be listed. */
  gap(message: string): void;
  notice(message: string): void;
}

export interface Feed {
  /** Loops that run side by side until the service stops. */
  follow(): Promise<Promise<never>[]>;
  /** Finds what the archive holds now, within `--study` and `--since`, and ends. */
  listOnce(): Promise<void>;
  /** Looks there now, once `follow` has been called. May throw an ArchiveError. */
  lookAt(hint: Hint): Promise<void>;
}

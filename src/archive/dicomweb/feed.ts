// Discovers instances with standard searches alone: frequent narrow polls, and a slow sweep.
import { z } from "zod";
import { Tag } from "../../dicom/tags";
import { LIKELY_MODALITIES } from "../../rules/carriers";
import { localPacer } from "../../support/pacer";
import { failedWith } from "../archive-error";
import { textIn } from "./dicomweb";
import type { DicomWeb, Search } from "./dicomweb";
import { BACKFILL, backfillProgress } from "../feed";
import type { Feed, FeedContext, Origin } from "../feed";
import type { Hint } from "../hint";
import { SERIES_FIELDS } from "./search/content";
import { QidoDiscovery, STUDY_FIELDS } from "./discovery";
import { dateRange, today } from "./search/keys";
import { listAll } from "./search/listing";
import type { ListingEnd } from "./search/listing";
import type { Pages } from "./search/reader";
import type { Searcher, SearcherOptions } from "./search/searcher";
import { lookAt } from "./hints";
import { listOnce } from "./list-once";
import { pollByReceiveTime } from "./receive-time";
import { listReturnedSeries, searcherFor, sweepStudies } from "./sweep";

export const DEFAULT_POLL_MS = 10_000;
/** The listings that have been read to their end once. What they show later is new. */
const BASELINES = "sweep.baselines";
const RECENT = "recent";
const EVERYTHING = "everything";
/** Series without a count that one search may list again in one poll. */
const UNCOUNTED_PER_POLL = 25;
const POLLS_BETWEEN_SWEEPS = 3;
/** How many polls an index may lag behind its counts. */
const INDEX_LAG_POLLS = 3;
const RETURNED_SERIES_CHECK_MS = 1000;
const INSTANCE_SEARCH_INTERVAL_MS = 600_000;

/** A search that is read a few pages each poll, and starts again at its end. */
interface PolledSearch {
  name: string;
  pagesPerPoll: number;
  /** The searches to try, best first. */
  searches(): Search[];
  choice?: number;
  /** The reading that is under way. */
  pass?: {
    level: Search["level"];
    pages: Pages<ListingEnd>;
    discovery: QidoDiscovery;
    rows: number;
  };
  /** The length of the listing, as far as it is known. */
  rows?: number;
}

/** The baseline of a listing that may be incomplete, and so proves nothing about other rows. */
function inPart({ name }: PolledSearch): string {
  return `${name} in part`;
}

function byModality(modality: string, pagesPerPoll: number): PolledSearch {
  return {
    name: modality,
    pagesPerPoll,
    searches: (): Search[] => [
      { level: "series", query: { Modality: modality, ...SERIES_FIELDS } },
      { level: "studies", query: { ModalitiesInStudy: modality, ...STUDY_FIELDS } },
    ],
  };
}

export class QidoFeed implements Feed {
  private readonly pollMs: number;
  private readonly baselines: Set<string>;

  constructor(
    private readonly web: DicomWeb,
    private readonly context: FeedContext,
    private readonly archive = { isDcm4chee: false },
  ) {
    this.pollMs = context.options.pollInterval ?? DEFAULT_POLL_MS;
    this.baselines = new Set(context.state(BASELINES, z.array(z.string())));
  }

  follow(): Promise<Promise<never>[]> {
    const recent: PolledSearch = {
      name: RECENT,
      pagesPerPoll: 10,
      searches: () => [
        { level: "studies", query: { StudyDate: this.recentDates(), ...STUDY_FIELDS } },
      ],
    };
    const others = LIKELY_MODALITIES.filter((modality) => modality !== "REG");
    // Separate loops, so that a registration never waits for the listing of a CT series.
    return Promise.resolve([
      this.poll([byModality("REG", 10)], () => this.context.polled()),
      this.poll(others.map((modality) => byModality(modality, 2))),
      this.poll([recent]),
      ...(this.archive.isDcm4chee ? [this.pollReceived()] : []),
      this.sweep(),
      this.listReturnedSeries(),
    ]);
  }

  listOnce(): Promise<void> {
    return listOnce(this.web, this.context);
  }

  lookAt(hint: Hint): Promise<void> {
    return lookAt(this.web, this.context, hint, INDEX_LAG_POLLS * this.pollMs);
  }

  private searcher(options?: SearcherOptions): Searcher {
    return searcherFor(this.web, this.context, options);
  }

  /** Up to tomorrow, because the archive's day may be ahead of UTC's. */
  private recentDates(): string {
    return dateRange(today() - this.context.options.recentDays, today() + 1);
  }

  private readonly originOf = (modality: string, studyDate: string): Origin => {
    const [first = "", last = ""] = this.recentDates().split("-");
    // Tomorrow's studies were outside the range when an earlier day's baseline was taken.
    const recent = studyDate >= first && studyDate < last && this.baselines.has(RECENT);
    return recent || this.baselines.has(modality) || this.baselines.has(EVERYTHING)
      ? "live"
      : "backfill";
  };

  private reachBaseline(name: string): void {
    if (this.baselines.has(name)) return;
    this.baselines.add(name);
    const progress = {
      ...backfillProgress(this.context),
      complete: this.baselines.has(EVERYTHING),
    };
    this.context.commit({ state: { [BASELINES]: [...this.baselines], [BACKFILL]: progress } });
  }

  private async poll(searches: PolledSearch[], afterwards?: () => void): Promise<never> {
    for (;;) {
      const started = Date.now();
      for (const polled of searches) await this.advance(polled);
      afterwards?.();
      await this.context.sleep(started + this.pollMs - Date.now());
    }
  }

  private startPass(polled: PolledSearch, search: Search): NonNullable<PolledSearch["pass"]> {
    const discovery = new QidoDiscovery(this.searcher({ spareInstances: true }), this.context, {
      originOf: (modality, date) =>
        modality === polled.name && this.baselines.has(inPart(polled))
          ? "live"
          : this.originOf(modality, date),
      uncountedLifeMs: () => this.pollMs * Math.floor((polled.rows ?? 0) / UNCOUNTED_PER_POLL),
      indexLagMs: INDEX_LAG_POLLS * this.pollMs,
      bySeries: true,
    });
    return { level: search.level, pages: listAll(discovery.searcher, search), discovery, rows: 0 };
  }

  private async advance(polled: PolledSearch): Promise<void> {
    for (let pages = 0; pages < polled.pagesPerPoll; pages++) {
      const search = polled.searches()[polled.choice ?? 0];
      // The archive takes none of the searches, which leaves these rows to the sweep.
      if (!search) return this.context.withRetries(() => this.web.ping());
      const pass = (polled.pass ??= this.startPass(polled, search));
      const page = await pass.pages.next();
      const failure = page.done
        ? page.value.unfinished.find(({ ending }) => ending === "failed")
        : undefined;
      const unsupported = page.done
        ? pass.rows === 0 && failedWith(failure?.refusal, "refused", "not_found", "denied")
        : page.value.some((row) => !textIn(row, Tag.StudyInstanceUID));
      if (unsupported || page.done) polled.pass = undefined;
      if (unsupported) {
        polled.choice = (polled.choice ?? 0) + 1;
      } else if (page.done) {
        polled.rows = pass.rows;
        // The sweep looks for the rows that are out of reach here, and reports what remains.
        if (!failure) this.reachBaseline(page.value.confirmed ? polled.name : inPart(polled));
        return;
      } else {
        pass.rows += page.value.length;
        polled.rows = Math.max(polled.rows ?? 0, pass.rows);
        for (const row of page.value) {
          if (pass.level === "studies") await pass.discovery.visitStudy(row);
          else await pass.discovery.visitSeries(row, textIn(row, Tag.StudyInstanceUID), "");
        }
      }
    }
  }

  private pollReceived(): Promise<never> {
    const { context, pollMs } = this;
    const discovery = (): QidoDiscovery =>
      new QidoDiscovery(this.searcher(), context, {
        originOf: () => "live",
        indexLagMs: INDEX_LAG_POLLS * pollMs,
        bySeries: true,
      });
    return pollByReceiveTime(context, { pollMs, discovery });
  }

  /** Keeps requests to --sweep-rate. */
  private pacer(): () => Promise<void> {
    const pace = localPacer();
    return () => this.context.sleep(pace(this.context.options.sweepRate));
  }

  private async sweep(): Promise<never> {
    const { context } = this;
    const options = { originOf: this.originOf, indexLagMs: INDEX_LAG_POLLS * this.pollMs };
    const beforeRequest = this.pacer();
    for (let instancesDueAt = 0; ;) {
      const spareInstances = Date.now() < instancesDueAt;
      if (!spareInstances) instancesDueAt = Date.now() + INSTANCE_SEARCH_INTERVAL_MS;
      await sweepStudies(this.searcher({ beforeRequest, spareInstances }), context, options);
      this.reachBaseline(EVERYTHING);
      await context.sleep(POLLS_BETWEEN_SWEEPS * this.pollMs);
    }
  }

  private async listReturnedSeries(): Promise<never> {
    const options = { originOf: this.originOf, indexLagMs: INDEX_LAG_POLLS * this.pollMs };
    const beforeRequest = this.pacer();
    for (;;) {
      const discovery = new QidoDiscovery(this.searcher({ beforeRequest }), this.context, options);
      await listReturnedSeries(discovery, this.context);
      await this.context.sleep(Math.min(this.pollMs, RETURNED_SERIES_CHECK_MS));
    }
  }
}

import { z } from "zod";
import { Tag } from "../dicom/tags";
import { LIKELY_MODALITIES } from "../rules/carriers";
import { localPacer } from "../support/pacer";
import { failedWith } from "./archive-error";
import { textIn } from "./dicomweb";
import type { DicomWeb, Search } from "./dicomweb";
import { BACKFILL } from "./feed";
import type { Feed, FeedContext, Origin } from "./feed";
import type { Pager } from "./qido-pager";
import { SERIES_FIELDS, STUDY_FIELDS, Walker, dateRange, today } from "./qido-discovery";

export const DEFAULT_POLL_MS = 10_000;
/** The listings that have been read to their end once. What they show later is new. */
const BASELINES = "sweep.baselines";
const RECENT = "recent";
const EVERYTHING = "everything";
/** Series without a count that one look may list again in one poll. */
const UNCOUNTED_PER_POLL = 25;
const POLLS_BETWEEN_SWEEPS = 3;

/** A search that is read a few pages each poll, and starts again at its end. */
interface Look {
  name: string;
  pagesPerPoll: number;
  /** The searches to try, best first. */
  searches(): Search[];
  choice?: number;
  pager?: Pager;
  /** The length of the listing, as far as it is known. */
  rows?: number;
}

function byModality(modality: string, pagesPerPoll: number): Look {
  return {
    name: modality,
    pagesPerPoll,
    searches: (): Search[] => [
      { level: "series", query: { Modality: modality, ...SERIES_FIELDS } },
      { level: "studies", query: { ModalitiesInStudy: modality, ...STUDY_FIELDS } },
    ],
  };
}

/** Discovery with standard searches alone: frequent narrow looks, and a slow sweep over all. */
export class QidoFeed implements Feed {
  private readonly pollMs: number;
  private readonly baselines: Set<string>;

  constructor(
    private readonly web: DicomWeb,
    private readonly context: FeedContext,
  ) {
    this.pollMs = context.settings.pollInterval ?? DEFAULT_POLL_MS;
    this.baselines = new Set(context.state(BASELINES, z.array(z.string())));
  }

  follow(): Promise<Promise<never>[]> {
    const recent: Look = {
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
      this.sweep(),
    ]);
  }

  async listOnce(): Promise<void> {
    const { study, since } = this.context.settings;
    const walker = new Walker(this.web, this.context, {
      originOf: () => "backfill",
      uncountedLifeMs: () => Infinity,
    });
    if (!study) return walker.visitArchive(since);
    const search: Search = {
      level: "studies",
      query: { StudyInstanceUID: study, ...STUDY_FIELDS },
    };
    for (const row of await this.context.persist(() => this.web.search(search))) {
      if (textIn(row, Tag.StudyInstanceUID) !== study) continue;
      if (textIn(row, Tag.StudyDate) >= (since ?? "")) await walker.visitStudy(row);
    }
  }

  /** Up to tomorrow, because the archive's day may be ahead of UTC's. */
  private recentDates(): string {
    return dateRange([today() - this.context.settings.recentDays, today() + 1]);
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
    const progress = { complete: this.baselines.has(EVERYTHING) };
    this.context.commit({ state: { [BASELINES]: [...this.baselines], [BACKFILL]: progress } });
  }

  private async poll(looks: Look[], afterwards?: () => void): Promise<never> {
    for (;;) {
      const started = Date.now();
      for (const look of looks) await this.advance(look);
      afterwards?.();
      await this.context.sleep(started + this.pollMs - Date.now());
    }
  }

  private async advance(look: Look): Promise<void> {
    // A listing that may be capped proves nothing about the rows past the cap, which the sweep finds.
    const partial = `${look.name} in part`;
    const walker = new Walker(this.web, this.context, {
      originOf: (modality, date) =>
        modality === look.name && this.baselines.has(partial)
          ? "live"
          : this.originOf(modality, date),
      uncountedLifeMs: () => this.pollMs * Math.floor((look.rows ?? 0) / UNCOUNTED_PER_POLL),
    });
    for (let page = 0; page < look.pagesPerPoll; page++) {
      const search = look.searches()[look.choice ?? 0];
      // The archive takes none of the searches, which leaves this look to the sweep.
      if (!search) return this.context.persist(() => this.web.ping());
      const pager = (look.pager ??= walker.pager(search));
      const rows = await pager.next();
      look.rows = pager.done ? pager.offset : Math.max(look.rows ?? 0, pager.offset);
      const unsupported =
        pager.offset === 0 && failedWith(pager.refusal, "refused", "not_found", "denied");
      if (unsupported || rows.some((row) => !textIn(row, Tag.StudyInstanceUID))) {
        look.choice = (look.choice ?? 0) + 1;
        look.pager = undefined;
        continue;
      }
      for (const row of rows) {
        if (search.level === "studies") await walker.visitStudy(row);
        else await walker.visitSeries(row, textIn(row, Tag.StudyInstanceUID), "");
      }
      if (!pager.done) continue;
      look.pager = undefined;
      if (!pager.refusal || pager.isCapped)
        this.reachBaseline(pager.mayBeCapped ? partial : look.name);
      return;
    }
  }

  private async sweep(): Promise<never> {
    const { context } = this;
    const pace = localPacer();
    const walker = new Walker(this.web, context, {
      originOf: this.originOf,
      beforeRequest: () => context.sleep(pace(context.settings.sweepRate)),
    });
    for (;;) {
      await walker.visitArchive();
      this.reachBaseline(EVERYTHING);
      await context.sleep(POLLS_BETWEEN_SWEEPS * this.pollMs);
    }
  }
}

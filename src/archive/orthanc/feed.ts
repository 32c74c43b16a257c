// The `orthanc` source: its change log, and a sweep over its studies.
import { z } from "zod";
import { ArchiveError } from "../archive-error";
import { BackfillLimit } from "../backfill-limit";
import { BACKFILL } from "../feed";
import type { Discovery, Feed, FeedContext } from "../feed";
import type { Hint } from "../hint";
import type { Orthanc } from "./orthanc";
import { OrthancChanges } from "./changes";
import { indexHinted } from "./hints";
import {
  countInstances,
  findStudies,
  indexStudies,
  listStudies,
  possibleCarriersIn,
} from "./listing";
import type { Indexed, OrthancSeries, OrthancStudy } from "./listing";

const Position = z.object({
  offset: z.number(),
  /** The study listed last. Deletions shift the list, which shows when this one has moved back. */
  anchor: z.string(),
});
type Position = z.infer<typeof Position>;

const Sweep = z.object({
  /** Absent between two sweeps. */
  position: Position.optional(),
  /** The cursor's `breaks` when the sweep began. */
  breaks: z.number(),
  finishedAt: z.number(),
});

type Discover = (batch: Indexed[]) => Discovery[] | Promise<Discovery[]>;

const STATE = "sweep.orthanc";
const STUDY_PAGE = 50;
/** How far the sweep goes back when deletions have shifted the list. */
const STEP_BACK_STUDIES = 4 * STUDY_PAGE;
const IDLE_CHECK_MS = 2000;
const LONGEST_REST_MS = 5000;
const DEFAULT_POLL_MS = 500;
const START: Position = { offset: 0, anchor: "" };

/**
 * New instances come from the change log. What was there before, and what a cleared or restored
 * log has lost, comes from a sweep over the list of studies.
 */
export class OrthancFeed implements Feed {
  private changes: OrthancChanges | undefined;

  constructor(
    private readonly orthanc: Orthanc,
    private readonly context: FeedContext,
  ) {}

  async follow(): Promise<Promise<never>[]> {
    const changes = await this.context.withRetries(() =>
      OrthancChanges.open(this.orthanc, this.context),
    );
    this.changes = changes;
    return [this.poll(changes), this.reconcile(changes)];
  }

  /** The log has what is new or overwritten, and the index what the sweep has yet to reach. */
  async lookAt(hint: Hint): Promise<void> {
    const { changes } = this;
    if (!changes) return;
    await changes.catchUp();
    for await (const batch of indexHinted(this.orthanc, hint))
      this.context.commit({ found: await this.compare(batch, changes) });
  }

  async listOnce(): Promise<void> {
    const { study: uid, since = "" } = this.context.options;
    const wanted = ({ MainDicomTags: tags }: OrthancStudy): boolean =>
      tags.StudyDate >= since && (!uid || tags.StudyInstanceUID === uid);
    const discover = (batch: Indexed[]): Discovery[] =>
      batch.map(({ ref, likely }) => ({ ref, likely, origin: "backfill" }));
    const found = uid && (await this.context.withRetries(() => findStudies(this.orthanc, uid)));
    if (found) return this.index(found.filter(wanted), discover);
    const limit = this.backfillLimit(discover, wanted);
    for await (const { studies } of this.pages(START))
      await this.index(studies.filter(wanted), discover, () => limit.awaitRoom());
  }

  private backfillLimit(
    discover: Discover,
    wanted: (study: OrthancStudy) => boolean = () => true,
  ): BackfillLimit {
    return new BackfillLimit(this.context, async (carriersOnly) => {
      let total = 0;
      const pick = (series: OrthancSeries): string[] => {
        total += series.Instances.length;
        return possibleCarriersIn(series);
      };
      for await (const { studies } of this.pages(START))
        for await (const batch of indexStudies(
          this.orthanc,
          studies.filter(wanted),
          this.withRetries,
          pick,
        ))
          carriersOnly.commit({ found: await discover(batch) });
      return total;
    });
  }

  private readonly withRetries = <T>(work: () => Promise<T>): Promise<T> =>
    this.context.withRetries(work);

  private async poll(changes: OrthancChanges): Promise<never> {
    for (;;) {
      const started = Date.now();
      await this.context.withRetries(() => changes.catchUp());
      await this.context.sleep(
        started + (this.context.options.pollInterval ?? DEFAULT_POLL_MS) - Date.now(),
      );
    }
  }

  private async reconcile(changes: OrthancChanges): Promise<never> {
    const { context } = this;
    let sweep = context.state(STATE, Sweep) ?? {
      breaks: 0,
      finishedAt: context.fromNow ? Date.now() : 0,
    };
    const save = (next: z.infer<typeof Sweep>, more = {}): void => {
      sweep = next;
      context.commit({ state: { [STATE]: next, ...more } });
    };
    if (sweep.finishedAt > 0) save(sweep, { [BACKFILL]: { complete: true } });
    for (;;) {
      const { breaks } = changes.cursor;
      const broken = breaks !== sweep.breaks;
      const overdue = Date.now() >= sweep.finishedAt + context.options.reconcileInterval;
      if (!sweep.position && !broken && !overdue) {
        await context.sleep(IDLE_CHECK_MS);
        continue;
      }
      const first = sweep.finishedAt === 0;
      const total = first
        ? await context.withRetries(() => countInstances(this.orthanc))
        : undefined;
      const from = (!broken && sweep.position) || START;
      save({ ...sweep, breaks, position: from }, { [BACKFILL]: { complete: !first, total } });
      const discover: Discover = (batch) => this.compare(batch, changes);
      const limit = this.backfillLimit(discover);
      let busySince = Date.now();
      // Listing rests for half its time, so that verdicts go on; a routine one for three quarters.
      const rest = async (): Promise<void> => {
        const restMs = (first || broken ? 1 : 3) * (Date.now() - busySince);
        const restUntil = Date.now() + Math.min(LONGEST_REST_MS, restMs);
        await limit.awaitRoom();
        await context.sleep(restUntil - Date.now());
        busySince = Date.now();
      };
      for await (const { studies, position } of this.pages(from)) {
        await this.index(studies, discover, rest);
        save({ ...sweep, position });
      }
      limit.end();
      save({ breaks, finishedAt: Date.now() }, { [BACKFILL]: { complete: true, total } });
    }
  }

  private async compare(batch: Indexed[], changes: OrthancChanges): Promise<Discovery[]> {
    const { context } = this;
    await this.readLogBefore(batch, changes);
    const { startedAt, breaks } = changes.cursor;
    // Once the log has lost changes, nothing tells, and a new failure must not miss its alert.
    const isLive = (received = ""): boolean =>
      received > startedAt || (received === startedAt && breaks > 0);
    const { tagNumber } = context.options;
    const system = await context.withRetries(() => this.orthanc.system());
    const names = Object.entries(system.UserMetadata);
    const tagName = names.find(([, number]) => number === tagNumber)?.[0] ?? tagNumber;
    const current = batch.filter((indexed) => !changes.logged.outdates(indexed));
    return current.map(({ ref, likely, metadata }) => ({
      ref,
      likely,
      origin: isLive(metadata.ReceptionDate) ? "live" : "backfill",
      tag: metadata[tagName] ?? "",
      storedAnew: system.OverwriteInstances === false && isLive(metadata.ReceptionDate),
    }));
  }

  /** Orthanc's times are whole seconds. Within one of them, only the log tells what is new. */
  private async readLogBefore(batch: Indexed[], changes: OrthancChanges): Promise<void> {
    const { startedAt } = changes.cursor;
    const times = batch.map(({ metadata }) => metadata.ReceptionDate ?? "");
    if (times.includes(startedAt)) return this.context.withRetries(() => changes.catchUp());
    if (times.every((time) => time < startedAt)) return;
    // A copy that was sent again at once looks like a rebuilt file. That is too rare to wait for a
    // log that fails, which the poll reports.
    await changes.catchUp().catch((error: unknown) => {
      if (!(error instanceof ArchiveError)) throw error;
    });
  }

  /** `rest` comes after a batch is stored, so that what is stored is never out of date. */
  private async index(
    studies: OrthancStudy[],
    discover: Discover,
    rest?: () => Promise<void>,
  ): Promise<void> {
    for await (const batch of indexStudies(this.orthanc, studies, this.withRetries)) {
      this.context.commit({ found: await discover(batch) });
      await rest?.();
    }
  }

  private async *pages(
    from: Position,
  ): AsyncGenerator<{ studies: OrthancStudy[]; position: Position }> {
    for (let position = from; ;) {
      const { anchor } = position;
      const offset = anchor ? position.offset - 1 : position.offset;
      const page = await this.context.withRetries(() =>
        listStudies(this.orthanc, offset, STUDY_PAGE),
      );
      const anchorAt = page.findIndex((study) => study.ID === anchor);
      if (anchor && anchorAt < 0) {
        position = { offset: Math.max(0, offset - STEP_BACK_STUDIES), anchor: "" };
        continue;
      }
      const studies = page.slice(anchorAt + 1);
      if (page.length === 0) return;
      position = { offset: offset + page.length, anchor: studies.at(-1)?.ID ?? "" };
      yield { studies, position };
    }
  }
}

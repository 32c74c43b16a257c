// The ledger: all durable state. Each method is one transaction, and repeating it changes nothing.
import type { InstanceRef } from "../archive/archive";
import { BACKFILL, StoredProgress } from "../archive/feed";
import type { BackfillProgress, Discovery, Origin, Page } from "../archive/feed";
import type { Report } from "../report/report";
import { signatureOf } from "../report/signature";
import { ComparedStudies } from "./compared-studies";
import { Copies, originOfCopy } from "./copies";
import { Database } from "./database";
import type { LedgerEvent, LedgerListener } from "./events";
import { History } from "./history";
import { OutdatedResults } from "./outdated-results";
import { Rereads } from "./rereads";
import { Results } from "./results";
import type { StoredResult } from "./results";
import { revise } from "./revisions";
import type { Revised } from "./revisions";
import { Search } from "./search";
import { Seen } from "./seen";
import { SeriesTasks } from "./series-tasks";
import { Tasks } from "./tasks";
import type { Task } from "./tasks";
import { Totals } from "./totals";
import { WantedComparisons } from "./wanted-comparisons";

export class Ledger {
  readonly tasks: Tasks;
  readonly series: SeriesTasks;
  readonly results: Results;
  readonly history: History;
  readonly rereads: Rereads;
  readonly wantedComparisons: WantedComparisons;
  readonly comparedStudies: ComparedStudies;
  readonly outdated: OutdatedResults;
  readonly seen: Seen;
  readonly totals: Totals;
  readonly search: Search;
  readonly copies: Copies;
  private readonly listeners: LedgerListener[] = [];

  private constructor(readonly db: Database) {
    this.tasks = new Tasks(db);
    this.series = new SeriesTasks(db, this.tasks);
    this.results = new Results(db);
    this.history = new History(db);
    this.rereads = new Rereads(db);
    this.wantedComparisons = new WantedComparisons(db);
    this.comparedStudies = new ComparedStudies(db);
    this.outdated = new OutdatedResults(db);
    this.seen = new Seen(db);
    this.totals = new Totals(db);
    this.search = new Search(db, this.history);
    this.copies = new Copies(db, this.results, this.tasks, this.history);
  }

  static open(folder?: string): Ledger {
    return new Ledger(Database.open(folder));
  }

  listen(listener: LedgerListener): void {
    this.listeners.push(listener);
  }

  state(name: string): unknown {
    const row = this.db.get<{ value: string }>("SELECT value FROM state WHERE name = ?", name);
    return row && JSON.parse(row.value);
  }

  get backfill(): BackfillProgress {
    return StoredProgress.safeParse(this.state(BACKFILL)).data ?? { complete: false };
  }

  /** Whether version 0.1 has used this ledger. */
  get isFromFirstRelease(): boolean {
    return this.state("first-release") === true;
  }

  /** Makes discovery go over the whole archive again. What was judged stays judged. */
  forgetSweeps(): void {
    this.db.transaction(() => {
      this.db.run("DELETE FROM state WHERE name LIKE 'sweep.%'");
      this.seen.forgetListings();
    });
  }

  /** Stores discoveries together with the cursor that they move. */
  commit(
    { found = [], deleted = [], listings = {}, state = {} }: Page,
    skipBackfill = false,
  ): void {
    this.db.transaction(() => {
      for (const ref of deleted) this.forget(ref);
      for (const discovery of found) this.addDiscovery(discovery, skipBackfill);
      for (const [key, listing] of Object.entries(listings)) this.seen.putListing(key, listing);
      for (const [name, value] of Object.entries(state)) {
        this.db.run("REPLACE INTO state VALUES (?, ?)", name, JSON.stringify(value));
      }
    });
  }

  /** Takes in instances that the screen of their series could not clear. */
  addHits(found: Discovery[]): void {
    this.addScreened(found, ({ ref, origin }) => this.tasks.addHit(ref, origin));
  }

  /** Takes in instances that hold no matrix. Returns those that were not known, and are counted now. */
  addCleared(found: Discovery[]): Discovery[] {
    return this.addScreened(found, ({ ref, origin }) =>
      this.storeVerdict(ref, origin, undefined, origin === "live"),
    );
  }

  /**
   * Ends a judging task with its outcome; a screened instance without a matrix has no report.
   * False if the outcome is a repeat, is out of date, or must wait for that of a copy's original.
   */
  record(task: Task, report: Report | undefined, urgent: boolean): boolean {
    return this.db.transaction(() => {
      if (this.copies.postpone(task, report) || !this.tasks.finish(task)) return false;
      this.storeVerdict(task.ref, task.origin, report, urgent);
      return true;
    });
  }

  /**
   * Changes the report of an instance that has not changed. `change` may decline with undefined.
   * Gives the new result if its verdict or its faults differ.
   */
  revise(
    key: string,
    change: (earlier: Report, result: StoredResult) => Report | undefined,
  ): Revised | undefined {
    return this.db.transaction(() => {
      const before = this.results.byKey(key);
      const earlier = before?.deletedAt === null ? this.results.reportOf(key) : undefined;
      const report = before && earlier && change(earlier, before);
      if (!report || !revise(this, (event) => this.emit(event), before, earlier, report))
        return undefined;
      return { report, origin: this.results.byKey(key)?.origin ?? before.origin };
    });
  }

  /** The instance has left the archive. If it comes back, it is found and judged again. */
  forget(ref: InstanceRef): void {
    this.db.transaction(() => {
      this.seen.remove(ref);
      this.rereads.remove(ref.key);
      if (this.closeAsDeleted(ref)) this.emit({ type: "deleted", ref });
    });
  }

  /** The result's instance is still in the archive, which shows `tag` for it. */
  confirm({ ref, verdict }: StoredResult, tag?: string, mayHaveChanged = false): void {
    const verdictHasChanged = mayHaveChanged || this.history.verdictHasChanged(ref.key);
    this.emit({ type: "reconciled", ref, verdict, verdictHasChanged, tag });
  }

  /** Queues results to be judged again. Returns how many are still in the archive. */
  recheck(ids: number[], urgent: boolean): number {
    return this.db.transaction(() => {
      const present = this.results.byIds(ids).filter((result) => result.deletedAt === null);
      for (const { ref, origin } of present) {
        // A waiting task may be for a newer version, which this one must not replace.
        if (!this.tasks.has("judge", ref.key)) this.tasks.addJudging(ref, "likely", origin, urgent);
      }
      return present.length;
    });
  }

  close(): void {
    this.db.close();
  }

  private emit(event: LedgerEvent): void {
    for (const listener of this.listeners) listener(event);
  }

  private addDiscovery(discovery: Discovery, skipBackfill: boolean): void {
    const { ref, likely, tag, storedAnew } = discovery;
    const isNew = this.seen.add(ref);
    const maintained = isNew ? this.resultIfMaintained(discovery) : undefined;
    const { origin } = maintained ?? discovery;
    if (isNew && likely) this.copies.link(ref);
    if (isNew && storedAnew && !maintained) this.closeAsDeleted(ref);
    if (isNew && (origin === "live" || !skipBackfill))
      this.tasks.addJudging(ref, likely ? "likely" : "screen", origin);
    const result = isNew || tag === undefined ? undefined : this.results.byKey(ref.key);
    if (result) this.confirm(result, tag);
    this.emit({ type: "listed", ref, discovery, isNew });
  }

  /** Compressing or rebuilding a file gives it a new version, but no new entry in the change log. */
  private resultIfMaintained(discovery: Discovery): StoredResult | undefined {
    const { ref, tag, repeated, likely, origin } = discovery;
    if (tag === undefined && !repeated) return undefined;
    // This saves a query for each old image. Judged again as backfill, it keeps all that it had.
    if (!tag && !likely && origin === "backfill") return undefined;
    const result = this.results.byKey(ref.key);
    const earlier = result?.ref.receivedAt;
    // Version 0.1 kept no time. But an instance that is sent again has lost its tag.
    return (earlier === undefined ? Boolean(tag) : earlier === ref.receivedAt) ? result : undefined;
  }

  private addScreened(found: Discovery[], takeNew: (discovery: Discovery) => void): Discovery[] {
    return this.db.transaction(() =>
      found.filter((discovery) => {
        const isNew = this.seen.add(discovery.ref);
        this.emit({ type: "listed", ref: discovery.ref, discovery, isNew });
        if (isNew) takeNew(discovery);
        return isNew;
      }),
    );
  }

  /** False if the instance has no result, or is known to be deleted. */
  private closeAsDeleted({ key }: InstanceRef): boolean {
    if (!this.results.markDeleted(key)) return false;
    this.history.add(key, "deleted");
    return true;
  }

  private storeVerdict(
    ref: InstanceRef,
    listedAs: Origin,
    given: Report | undefined,
    urgent: boolean,
  ): void {
    const stored = this.results.byKey(ref.key);
    // The very same file is back when the archive's storage has been restored. Nobody has sent it.
    const isRestored =
      stored?.deletedAt && ref.version !== "" && stored.ref.version === ref.version;
    const before = isRestored ? { ...stored, deletedAt: null } : stored;
    // What else returns after its deletion was sent while we watched, whichever listing finds it.
    const foundAs = isRestored ? stored.origin : before?.deletedAt ? "live" : listedAs;
    const report = given ?? (before && withoutMatrices(this.results.reportOf(ref.key)));
    const verdict = report?.verdict ?? "no_matrix";
    const original = this.copies.originalOf(ref, report);
    const origin = originOfCopy(foundAs, original);
    // The same stored bytes with the same verdict have been counted already.
    if (
      before?.ref.version !== ref.version ||
      before.verdict !== verdict ||
      before.deletedAt !== null
    ) {
      this.totals.countInstance(verdict, report?.modality || ref.modality, origin);
      if (report) this.totals.countReport(report);
    }
    let opened = false;
    if (report && (verdict !== "no_matrix" || before))
      opened = this.storeResult(ref, origin, report, before, original);
    if (isRestored) this.history.add(ref.key, "returned", report);
    this.emit({
      type: "judged",
      ref,
      origin,
      urgent,
      verdict,
      earlierVerdict: before?.verdict,
      opened,
      report,
    });
  }

  /** True if the result has just become an open fail or warn. */
  private storeResult(
    ref: InstanceRef,
    origin: Origin,
    report: Report,
    before?: StoredResult,
    original?: StoredResult,
  ): boolean {
    const signature = signatureOf(report);
    // Someone has sent a deleted object again, so whatever was decided about it no longer holds.
    const returned = before !== undefined && before.deletedAt !== null;
    const same = before?.signature === signature && !returned;
    const acknowledgedAt = same ? before.acknowledgedAt : null;
    this.results.put(report, { ref, origin, signature, acknowledgedAt });
    if (!same) this.history.add(ref.key, returned ? "returned" : "judged", report);
    this.copies.inherit(ref, report, original);
    const wasOpen = original !== undefined || (same && before.origin === origin);
    const opened = ["fail", "warn"].includes(report.verdict) && acknowledgedAt === null && !wasOpen;
    if (opened && report.verdict === "fail") this.totals.add("opened", [origin]);
    return opened;
  }
}

/** The report on an instance that was overwritten by one without a matrix, which keeps its history. */
function withoutMatrices(earlier: Report | undefined): Report | undefined {
  if (!earlier) return undefined;
  return {
    ...earlier,
    verdict: "no_matrix",
    matrices: [],
    grids: undefined,
    findings: [],
    error: undefined,
    truncated: undefined,
  };
}

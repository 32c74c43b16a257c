import { hash } from "node:crypto";
import type { InstanceRef } from "../archive/archive";
import type { Discovery, Listing, Origin, Page } from "../archive/feed";
import type { Report, Verdict } from "../rules/report";
import { signatureOf } from "../rules/signature";
import { Database } from "./database";
import { Results } from "./results";
import { Search } from "./search";
import { Tasks } from "./tasks";
import type { Task } from "./tasks";
import { Totals } from "./totals";

/** Which verdicts are written back, and how. */
export interface WriteBacks {
  tags: readonly Verdict[];
  sr: readonly Verdict[];
}

/** 120 bits: no two keys of any archive collide. */
function digest(key: string, length = 20): string {
  return hash("sha256", key, "base64").slice(0, length);
}

/** All durable state. Each method is one transaction, and repeating it changes nothing. */
export class Ledger {
  readonly tasks: Tasks;
  readonly results: Results;
  readonly totals: Totals;
  readonly search: Search;
  writeBacks: WriteBacks = { tags: [], sr: [] };

  private constructor(readonly db: Database) {
    this.tasks = new Tasks(db);
    this.results = new Results(db);
    this.totals = new Totals(db);
    this.search = new Search(db);
  }

  static open(folder?: string): Ledger {
    return new Ledger(Database.open(folder));
  }

  /** Write-backs of a kind that is now switched off are dropped. */
  useWriteBacks(writeBacks: WriteBacks): void {
    this.writeBacks = writeBacks;
    if (writeBacks.sr.length === 0) this.tasks.dropKind("sr");
    if (writeBacks.tags.length === 0)
      for (const kind of ["tag", "label"] as const) this.tasks.dropKind(kind);
  }

  state(name: string): unknown {
    const row = this.db.get<{ value: string }>("SELECT value FROM state WHERE name = ?", name);
    return row && JSON.parse(row.value);
  }

  /** Whether version 0.1 has used this ledger. */
  get isFromFirstRelease(): boolean {
    return this.state("first-release") === true;
  }

  listing(key: string): Listing | undefined {
    return this.db.get(
      "SELECT count, listed_at AS listedAt FROM listings WHERE key = ?",
      digest(key),
    );
  }

  /** Makes discovery go over the whole archive again. What was judged stays judged. */
  forgetSweeps(): void {
    this.db.transaction(() => {
      this.db.run("DELETE FROM state WHERE name LIKE 'sweep.%'");
      this.db.run("DELETE FROM listings");
    });
  }

  /** Stores discoveries together with the cursor that they move. */
  commit(
    { found = [], deleted = [], listings = {}, state = {} }: Page,
    skipBackfill = false,
  ): void {
    this.db.transaction(() => {
      for (const ref of deleted) this.forget(ref);
      for (const discovery of found) this.take(discovery, skipBackfill);
      for (const [key, { count, listedAt }] of Object.entries(listings)) {
        this.db.run("REPLACE INTO listings VALUES (?, ?, ?)", digest(key), count, listedAt);
      }
      for (const [name, value] of Object.entries(state)) {
        this.db.run("REPLACE INTO state VALUES (?, ?)", name, JSON.stringify(value));
      }
    });
  }

  private take({ ref, likely, origin, tag }: Discovery, skipBackfill: boolean): void {
    const { changes } = this.db.run(
      "INSERT INTO seen VALUES (?, ?) ON CONFLICT (key) DO UPDATE SET version = excluded.version WHERE version != excluded.version",
      digest(ref.key),
      ref.version && digest(ref.version, 8),
    );
    if (changes > 0) {
      if (origin === "live" || !skipBackfill)
        this.tasks.add("judge", ref, likely ? "likely" : "screen", origin);
      return;
    }
    // A restored backup has lost the tags that were written after it was made.
    const verdict = tag === undefined ? undefined : this.results.byKey(ref.key)?.verdict;
    if (
      verdict &&
      verdict !== tag &&
      this.writeBacks.tags.includes(verdict) &&
      !this.tasks.has("tag", ref.key)
    ) {
      this.retag(ref, "backfill");
    }
  }

  private retag(ref: InstanceRef, origin: Origin, urgent?: boolean): void {
    this.tasks.add("tag", ref, "likely", origin, urgent);
    this.tasks.add("label", ref, "likely", origin, urgent);
  }

  /**
   * Ends a judging task with its outcome; a screened instance without a matrix has no report.
   * False if the outcome is a repeat, or is out of date.
   */
  record(task: Task, report: Report | undefined, urgent: boolean): boolean {
    return this.db.transaction(() => {
      if (!this.tasks.finish(task)) return false;
      const { ref, origin } = task;
      const verdict = report?.verdict ?? "no_matrix";
      const before = this.results.byKey(ref.key);
      // The same stored bytes with the same verdict have been counted already.
      if (before?.ref.version !== ref.version || before.verdict !== verdict) {
        this.totals.countInstance(verdict, report?.modality || ref.modality, origin);
        if (report) this.totals.countReport(report);
      }
      if (report && (verdict !== "no_matrix" || before)) {
        const signature = signatureOf(report);
        const same = before?.signature === signature;
        const acknowledgedAt = same ? before.acknowledgedAt : null;
        this.results.put(report, { ref, origin, signature, acknowledgedAt });
        const wasOpen = same && before.deletedAt === null && before.origin === origin;
        if (verdict === "fail" && acknowledgedAt === null && !wasOpen)
          this.totals.add("opened", [origin]);
      } else if (before) {
        this.results.remove(ref.key);
      }
      const { tags, sr } = this.writeBacks;
      if (tags.includes(verdict) || (before && tags.includes(before.verdict)))
        this.retag(ref, origin, urgent);
      if (sr.includes(verdict)) this.tasks.add("sr", ref, "likely", origin, urgent);
      return true;
    });
  }

  /** The instance has left the archive. If it comes back, it is found and judged again. */
  forget(ref: InstanceRef): void {
    this.db.transaction(() => {
      this.db.run("DELETE FROM seen WHERE key = ?", digest(ref.key));
      // The listing is kept but marked as changed, so that what is added later counts as live.
      for (const key of [ref.studyUid, `${ref.studyUid}/${ref.seriesUid}`]) {
        this.db.run("UPDATE listings SET count = 0 WHERE key = ?", digest(key));
      }
      if (this.results.byKey(ref.key)?.deletedAt !== null) return;
      this.results.markDeleted(ref.key);
      if (this.writeBacks.tags.length > 0) this.tasks.add("label", ref, "likely", "live");
    });
  }

  /** Queues results to be judged again. Returns how many are still in the archive. */
  recheck(ids: number[], urgent: boolean): number {
    return this.db.transaction(() => {
      const present = this.results.byIds(ids).filter((result) => result.deletedAt === null);
      for (const { ref, origin } of present) {
        // A waiting task may be for a newer version, which this one must not replace.
        if (!this.tasks.has("judge", ref.key))
          this.tasks.add("judge", ref, "likely", origin, urgent);
      }
      return present.length;
    });
  }

  close(): void {
    this.db.close();
  }
}

// Decides which studies need a comparison, and when: once a study has been quiet for a while.
import type { InstanceRef } from "../../archive/archive";
import type { Discovery, Origin, Page } from "../../archive/feed";
import type { StudyRef } from "../../archive/study-index";
import type { LedgerEvent } from "../../ledger/events";
import type { Ledger } from "../../ledger/ledger";
import type { Report } from "../../report/report";
import { isRegistration } from "../../rules/carriers";

/** Nothing is arriving in the backfill. This only lets one patient's registrations share a comparison. */
const BACKFILL_DELAY_MS = 1000;

/** A worker finds a patient's registrations by their modality. */
export function isCompared({ modality }: InstanceRef, report: Report | undefined): boolean {
  return (
    modality === "REG" &&
    report !== undefined &&
    isRegistration(report.sopClassUid) &&
    report.verdict !== "error"
  );
}

export class Triggers {
  /** Workers remember what they have read. A new epoch makes them ask the archive again. */
  epoch = Date.now();

  constructor(
    private readonly ledger: Ledger,
    private readonly delayMs: number,
  ) {
    ledger.listen((event) => this.onEvent(event));
  }

  want(study: StudyRef, origin: Origin): void {
    const { wantedComparisons, comparedStudies } = this.ledger;
    const dueAt =
      Date.now() + (origin === "live" ? this.delayMs : Math.min(this.delayMs, BACKFILL_DELAY_MS));
    for (const one of [study, ...comparedStudies.leadsUsing(study.studyKey)])
      wantedComparisons.add(one, origin, dueAt);
  }

  /** For a change that each round sees again until it has been compared, and must not put that off. */
  wantUnlessWanted(study: StudyRef): void {
    if (!this.ledger.wantedComparisons.has(study.studyKey)) this.want(study, "live");
  }

  /** For what the ledger will not take in: deleted images, and all images under `--scope likely`. */
  beforeCommit({ found = [], deleted = [], listings = {} }: Page, takesImages: boolean): void {
    for (const ref of deleted) this.want(ref, "live");
    if (takesImages) return;
    // A reconciliation, which gives tags, lists the same images again each time.
    for (const { ref, likely, origin, tag } of found)
      if (!likely && origin === "live" && tag === undefined && ref.modality !== "SR")
        this.arrived(ref);
    for (const [key, { count }] of Object.entries(listings)) {
      // The listings of series have a slash in their keys.
      if (key.includes("/")) continue;
      const earlier = this.ledger.seen.listing(key);
      if (earlier ? earlier.count !== count : this.ledger.backfill.complete)
        this.arrived({ studyKey: key, studyUid: key });
    }
  }

  private onEvent(event: LedgerEvent): void {
    const { ref } = event;
    if (event.type === "listed") return this.listed(event.discovery, event.isNew);
    const isJudged = event.type === "judged" && !event.revised;
    const isChange = event.type === "deleted" || (isJudged && event.earlierVerdict !== undefined);
    if (isChange) this.newEpoch();
    if (isJudged && isCompared(ref, event.report)) this.want(ref, event.origin);
    else if (isChange) this.want(ref, isJudged ? event.origin : "live");
  }

  private listed({ ref, origin, mayHaveChanged }: Discovery, isNew: boolean): void {
    // An image has no result, so only its source can say that it was overwritten.
    const mayBeOverwritten = mayHaveChanged && (!isNew || ref.version !== "");
    if (mayBeOverwritten) this.newEpoch();
    if (mayBeOverwritten || (isNew && origin === "live")) this.arrived(ref);
  }

  private arrived(ref: StudyRef & Partial<InstanceRef>): void {
    const { studyUid, seriesUid = "", sopUid = "" } = ref;
    const waiting = this.ledger.comparedStudies.leadsAwaiting([studyUid, seriesUid, sopUid]);
    if (waiting.length > 0) this.newEpoch();
    for (const study of [ref, ...waiting]) this.want(study, "live");
  }

  private newEpoch(): void {
    this.epoch = Math.max(this.epoch + 1, Date.now());
  }
}

// Tells when the archive will not hand over any instance, so that `scan` need not try them all.
import { isRefusal } from "../archive/archive-error";
import type { ArchiveError } from "../archive/archive-error";
import { Job, JobResult } from "../queue/messages";

/** An archive may withhold single instances. This many, with none read, is taken for all. */
const REFUSED_INSTANCES = 20;

export class RetrievalRefusals {
  private readonly messages = new Set<string>();
  private readonly refusedKeys = new Set<string>();
  private latest: string | undefined;
  private knownGoodRefused = false;

  /** A 404 is left out: it is also the answer for one file that is lost. */
  noteRequest(error: ArchiveError | undefined): void {
    if (isRefusal(error) && error.outcome !== "not_found") this.messages.add(error.message);
  }

  /** Only an outcome shows whether a refused request had another way to succeed. */
  noteJob(job: unknown, result: unknown): void {
    if (this.messages.size === 0) return;
    const { items } = Job.parse(job);
    JobResult.parse(result).outcomes.forEach((outcome, i) => {
      if (!("message" in outcome)) return;
      if (![...this.messages].some((message) => outcome.message.startsWith(message))) return;
      this.latest = outcome.message;
      this.knownGoodRefused ||= outcome.type === "outage";
      this.refusedKeys.add(items[i]?.ref.key ?? "");
    });
  }

  /** The refusal that ends the scan, if any. `total` is Infinity until the listing is complete. */
  final(judged: number, total: number): string | undefined {
    const all = judged === 0 && this.refusedKeys.size >= Math.min(total, REFUSED_INSTANCES);
    return all || this.knownGoodRefused ? this.latest : undefined;
  }
}

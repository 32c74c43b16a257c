import type { Metrics } from "../metrics/metrics";
import { faultyRules, worstFinding } from "../rules/report";
import type { Report } from "../rules/report";
import type { Logger } from "./log";
import type { Observer } from "./settler";

function logVerdict(log: Logger, report: Report, origin: string): void {
  const { verdict, sopInstanceUid, studyInstanceUid, manufacturer, model, error } = report;
  const [worst, rules] = [worstFinding(report), faultyRules(report)];
  const level = verdict === "warn" ? "warn" : worst || error ? "error" : "debug";
  const detail = error?.message ?? (worst && `${worst.rule}: ${worst.message}`);
  log[level](
    { verdict, origin, sopInstanceUid, studyInstanceUid, manufacturer, model, rules },
    detail ? `${verdict}: ${detail}` : verdict,
  );
}

/** Turns outcomes into log lines and metrics. */
export function watchObserver(
  log: Logger,
  metrics: Metrics,
  retrieval: Observer["retrieval"],
): Observer {
  const refused = new Set<string>();
  return {
    retrieval,
    judged(task, report) {
      metrics.observeDelay(task);
      if (report) logVerdict(log, report, task.origin);
    },
    wrote({ kind, ref, attempts }, problem) {
      metrics.observeWriteBack(kind, !problem);
      // An archive that refuses one write-back refuses them all, so that is said once.
      if (problem && !refused.has(kind)) {
        refused.add(kind);
        log.error(
          { sopInstanceUid: ref.sopUid },
          `Cannot write back a ${kind}: ${problem}. The verdict is kept, and the write is retried`,
        );
      } else if (!problem && attempts > 0 && refused.delete(kind)) {
        log.info(`Writing back a ${kind} works again`);
      }
    },
  };
}

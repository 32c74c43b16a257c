// Compares the registrations of one patient with the images and registrations at hand.
import type { Archive } from "../../src/archive/archive";
import { indexAt } from "../../src/archive/connect";
import type { IndexedStudy } from "../../src/archive/study-index";
import type { ComparedStudy } from "../../src/queue/compare-messages";
import type { Outcome, WorkItemOf } from "../../src/queue/messages";
import { signatureOf } from "../../src/report/signature";
import { compareAll } from "../../src/rules/context/compare";
import type { WorkerContext } from "../context";
import { Gatherer } from "./gather";
import { Summaries } from "./summaries";

const summariesByArchive = new WeakMap<Archive, Summaries>();

function summariesOf({ archive, http, settings }: WorkerContext): Summaries {
  const summaries =
    summariesByArchive.get(archive) ?? new Summaries(archive, indexAt(http, settings.endpoint));
  summariesByArchive.set(archive, summaries);
  return summaries;
}

function withoutSeries({ studyKey, studyUid, version }: IndexedStudy): ComparedStudy {
  return { studyKey, studyUid, version };
}

export async function compare(
  context: WorkerContext,
  { ref, thresholds, epoch }: WorkItemOf<"compare">,
): Promise<Outcome> {
  const gatherer = new Gatherer(summariesOf(context), context.settings.rules, epoch);
  const { gathered, subjects, patientStudies, otherStudies, awaited } = await gatherer.gather(ref);
  // The subjects come first among the registrations.
  const results = compareAll(gathered, thresholds);
  return {
    type: "compared",
    patientStudies: patientStudies.map(withoutSeries),
    otherStudies: otherStudies.map(withoutSeries),
    awaited,
    registrations: subjects.flatMap(({ ref: { key, version, studyKey }, summary }, i) => {
      const result = results[i];
      return result
        ? { key, version, studyKey, signature: signatureOf(summary.report), result }
        : [];
    }),
  };
}

// Compares the registrations of one patient with the images and registrations at hand.
import type { IndexedStudy } from "../../src/archive/study-index";
import type { ComparedStudy } from "../../src/queue/compare-messages";
import type { Outcome, WorkItemOf } from "../../src/queue/messages";
import type { ComparisonResult } from "../../src/report/comparison";
import { signatureOf } from "../../src/report/signature";
import { compareAll } from "../../src/rules/context/compare";
import type { WorkerContext } from "../context";
import { planImages } from "../images/archive-images";
import { Gatherer } from "./gather";
import type { AtHandInArchive } from "./gather";
import { summariesOf } from "./summaries";

function withoutSeries({ studyKey, studyUid, version }: IndexedStudy): ComparedStudy {
  return { studyKey, studyUid, version };
}

export async function compare(
  context: WorkerContext,
  { ref, thresholds, epoch, images }: WorkItemOf<"compare">,
): Promise<Outcome> {
  const summaries = summariesOf(context);
  const compareWith = async (
    maySample: boolean,
  ): Promise<[AtHandInArchive, ComparisonResult[]]> => {
    const atHand = await new Gatherer(summaries, context.settings.rules, epoch, maySample).gather(
      ref,
    );
    const results = compareAll(atHand.gathered, thresholds);
    const alarms = results.some(({ findings }) =>
      findings.some(({ severity }) => severity !== "info"),
    );
    // An alarm never rests on a sample.
    return atHand.isSampled && alarms ? compareWith(false) : [atHand, results];
  };
  // The subjects come first among the results.
  const [atHand, results] = await compareWith(true);
  const { subjects, patientStudies, otherStudies, awaited } = atHand;
  return {
    type: "compared",
    patientStudies: patientStudies.map(withoutSeries),
    otherStudies: otherStudies.map(withoutSeries),
    awaited,
    registrations: subjects.flatMap((subject, i) => {
      const { key, version, studyKey } = subject.ref;
      const signature = signatureOf(subject.summary.report);
      const imageInputs = images ? planImages(summaries, atHand, subject).inputs : undefined;
      const result = results[i];
      return result ? { key, version, studyKey, signature, result, imageInputs } : [];
    }),
  };
}

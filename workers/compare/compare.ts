// Compares the registrations of one patient with the images and registrations at hand.
import type { IndexedStudy } from "../../src/archive/study-index";
import type { ComparedStudy } from "../../src/queue/compare-messages";
import type { Outcome, WorkItemOf } from "../../src/queue/messages";
import { signatureOf } from "../../src/report/signature";
import { compareAll } from "../../src/rules/context/compare";
import type { WorkerContext } from "../context";
import { planImages } from "../images/archive-images";
import { Gatherer } from "./gather";
import { summariesOf } from "./summaries";

function withoutSeries({ studyKey, studyUid, version }: IndexedStudy): ComparedStudy {
  return { studyKey, studyUid, version };
}

export async function compare(
  context: WorkerContext,
  { ref, thresholds, epoch, images }: WorkItemOf<"compare">,
): Promise<Outcome> {
  const summaries = summariesOf(context);
  const atHand = await new Gatherer(summaries, context.settings.rules, epoch).gather(ref);
  const { gathered, subjects, patientStudies, otherStudies, awaited } = atHand;
  // The subjects come first among the registrations.
  const results = compareAll(gathered, thresholds);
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

// The rules on whether a registration names the right images, frames and patient.
import { count } from "../../support/text";
import type { ContextRule } from "./context-rule";
import { framesOf, isPatientFrame, isSharedFrame } from "./registration";
import type { SeriesSummary } from "./series";
import { GAPS, involvedSeries, seriesName } from "./wording";

const CLAUSE = "PS3.3 C.20.2";

export const frameMismatch: ContextRule = {
  id: "frame-mismatch",
  title: "A listed image lies in another frame",
  severity: "warning",
  clause: CLAUSE,
  firesWhen:
    "An image that an item lists in (0008,1140) lies in another Frame of Reference than the item names.",
  advice:
    "Find out which images were registered. Software that goes by the frame and software that goes by the list will apply the matrix to different images.",
  compare({ registration, atHand }, outcome) {
    let compared = false;
    for (const { path, frameOfReferenceUid: named, images } of registration.items) {
      if (!isPatientFrame(named)) continue;
      const strays = new Map<SeriesSummary, number>();
      for (const uid of images) {
        const holders = atHand
          .seriesOfImage(uid)
          .filter((series) => isPatientFrame(series.frameOfReferenceUid));
        compared ||= holders.length > 0;
        if (holders.some((series) => series.frameOfReferenceUid === named)) continue;
        for (const series of holders) strays.set(series, (strays.get(series) ?? 0) + 1);
      }
      const role = named === registration.frameOfReferenceUid ? "fixed" : "moving";
      for (const [series, listed] of strays) {
        const actual = series.frameOfReferenceUid;
        outcome.found({
          path,
          message: `The item names the ${role} frame ${named}, but it lists ${count(listed, "image")} of the ${seriesName(series)}, which lies in frame ${actual}.`,
          likelyCause: registration.items.some((item) => item.frameOfReferenceUid === actual)
            ? "The lists of images were swapped between the items."
            : "The Frame of Reference UID was changed in the images or in the registration, but not in both.",
          involves: [involvedSeries(series)],
        });
      }
    }
    if (compared) outcome.compared();
    else outcome.notCompared("No item lists an image that is at hand and has a frame.");
  },
};

/** The same images, kept under two IDs, are still this patient's. */
function isCopy(series: SeriesSummary, own: readonly SeriesSummary[]): boolean {
  const original = own.find((one) => one.seriesInstanceUid === series.seriesInstanceUid);
  if (!original) return false;
  const uids = new Set(original.sopInstanceUids);
  return series.sopInstanceUids.every((uid) => uids.has(uid));
}

export const otherPatient: ContextRule = {
  id: "other-patient",
  title: "The images belong to another patient",
  severity: "warning",
  clause: CLAUSE,
  firesWhen:
    "An image that is listed, or that lies in a frame that the registration names, has another Patient ID. Case and padding are ignored, and an empty ID is not compared.",
  advice:
    "Check that the registration and the series belong to one person before you use it. If they do, correct the Patient ID.",
  compare({ registration, atHand }, outcome) {
    const { patientId, items } = registration;
    if (!patientId) return outcome.notCompared("The registration has no Patient ID.");
    const seen = new Set<SeriesSummary>();
    /** False once the report is full. */
    const check = (series: SeriesSummary, path: string, relation: string): boolean => {
      if (!series.patientId || seen.has(series)) return true;
      seen.add(series);
      if (series.patientId === patientId) return true;
      const own = atHand.frame(series.frameOfReferenceUid).byPatientId.get(patientId) ?? [];
      if (isCopy(series, own)) return true;
      return outcome.found({
        path,
        message: `The ${seriesName(series)} ${relation}, but it has another Patient ID than the registration.`,
        likelyCause:
          "Another patient's images were chosen, or the ID was corrected in only some of the objects.",
        involves: [involvedSeries(series)],
      });
    };
    for (const { path, frameOfReferenceUid, images } of items) {
      if (isSharedFrame(frameOfReferenceUid)) continue;
      for (const series of images.flatMap((uid) => atHand.seriesOfImage(uid)))
        if (!isSharedFrame(series.frameOfReferenceUid)) check(series, path, "is listed here");
    }
    const paths = new Map(items.toReversed().map((item) => [item.frameOfReferenceUid, item.path]));
    for (const frame of framesOf(registration)) {
      const role = frame === registration.frameOfReferenceUid ? "fixed" : "moving";
      const path = paths.get(frame) ?? "FrameOfReferenceUID";
      for (const [id, all] of atHand.frame(frame).byPatientId) {
        const some = id === patientId ? all.slice(0, 1) : all;
        if (!some.every((one) => check(one, path, `lies in the ${role} frame ${frame}`))) break;
      }
    }
    if (seen.size > 0) outcome.compared();
    else outcome.notCompared("None of its images is at hand with a Patient ID.");
  },
};

export const referencesUnresolved: ContextRule = {
  id: "references-unresolved",
  title: "The references lead to no image",
  severity: "warning",
  clause: CLAUSE,
  firesWhen:
    "The items name two or more frames, and no image at hand is listed or lies in any of them, although the registration's own study has images.",
  advice:
    "Export or anonymise the registration together with its images, with a tool that also replaces the UIDs inside sequences.",
  compare({ registration: { items, report }, atHand, hasGaps }, outcome) {
    const frames = [...new Set(items.map((item) => item.frameOfReferenceUid))].filter(
      isPatientFrame,
    );
    const [first] = items;
    if (!first || frames.length < 2)
      return outcome.notCompared("The items name fewer than two frames of a patient.");
    const resolved =
      frames.some((frame) => atHand.frame(frame).series.length > 0) ||
      items.some(({ images }) => images.some((uid) => atHand.seriesOfImage(uid).length > 0));
    if (resolved) return outcome.compared();
    if (hasGaps) return outcome.notCompared(GAPS);
    const scan = atHand.scanIn(report.studyInstanceUid);
    if (!scan) return outcome.notCompared("No scan of the registration's own study is at hand.");
    outcome.found({
      path: first.path.replace(/\[\d+\]$/, ""),
      message: `The items name ${frames.length} frames, but no image at hand lies in any of them or is listed. Yet the registration's own study holds the ${seriesName(scan)}, in frame ${scan.frameOfReferenceUid}.`,
      likelyCause:
        "An anonymiser replaced the UIDs of the images, and left the old ones inside the registration's sequences.",
      involves: [involvedSeries(scan)],
    });
  },
};

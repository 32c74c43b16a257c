// Two series of the drawn head in frames of their own, ready to be registered.
import { IDENTITY, PATIENT, rigid, uid } from "./objects";
import { phantomSeries } from "./phantom";

/** From the moving frame to the fixed one. Its inverse still leaves the volumes overlapping. */
export const TRUE_LINK = rigid([6, -4, 12], [22, -14, 9]);

function headScan(modality: string, pose: readonly number[], study: string) {
  const identity = { frame: uid(), series: uid(), study, patientId: PATIENT.id };
  return { ...identity, images: phantomSeries({ ...identity, modality, pose }) };
}

export function headPair() {
  const study = uid();
  return { fixed: headScan("CT", IDENTITY, study), moving: headScan("MR", TRUE_LINK, study) };
}

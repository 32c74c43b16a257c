// A CT and an MR of one drawn head, for the tests of the service's image check and for the demo.
import { invert } from "../../src/geometry/matrix4";
import { PATIENT, rigid, uid } from "./objects";
import { phantomSeries } from "./phantom";
import { register } from "./scene";

/** From the MR's frame to the CT's. */
export const HEAD_POSE = rigid([7, -5, 9], [14, -11, 9]);

/** A new patient. `options` go to both series, and `maker` to the registrations. */
export function heads(options = {}, maker = {}) {
  const patientId = `${PATIENT.id}-${uid().slice(-6)}`;
  const seriesOf = (own) => {
    const names = { patientId, frame: uid(), study: uid(), series: uid() };
    return { ...names, images: phantomSeries({ ...options, ...names, ...own }) };
  };
  const [ct, mr] = [seriesOf({}), seriesOf({ modality: "MR", pose: HEAD_POSE, seed: 2 })];
  return {
    ct,
    mr,
    images: [...ct.images, ...mr.images],
    right: register(mr, ct, [HEAD_POSE], maker),
    inverse: register(mr, ct, [invert(HEAD_POSE)], maker),
  };
}

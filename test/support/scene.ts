// Small posed series, and registrations between them, for the rules that compare objects.
import { readBytes } from "../../src/dicom/read";
import { compose, invert, transformPoint } from "../../src/geometry/matrix4";
import { compareAll } from "../../src/rules/context/compare";
import { withComparison } from "../../src/report/comparison";
import { imageHeaderOf } from "../../src/rules/context/image-header";
import { registrationSummaryOf } from "../../src/rules/context/registration";
import { CONTEXT_SELECTION } from "../../src/rules/context/selection";
import { SeriesCollector } from "../../src/rules/context/series";
import { judge } from "../../src/rules/judge";
import { encode } from "./dicom";
import type { DataSet } from "./dicom";
import {
  IDENTITY,
  PATIENT,
  STORAGE,
  ct,
  link,
  registrationItem,
  registrationOf,
  rigid,
  uid,
  uidOf,
} from "./objects";

const SIDE = 4;
export const decimals = (values) => values.map((value) => value.toFixed(6)).join("\\");
export const shifted = (x, y = 0, z = 0) => rigid([0, 0, 0], [x, y, z]);

/** Any rotation, and an origin up to a metre from the patient. `random` is from `seeded`. */
export function randomPose(random) {
  const triple = (reach) => [0, 1, 2].map(() => random(20 * reach) / 10 - reach);
  return rigid(triple(180) as never, triple(1000) as never);
}

/** A cube of slices about the patient's centre. `pose` maps the patient into the series' frame. */
export function scan(options: Record<string, unknown> = {}) {
  const o = {
    pose: IDENTITY,
    slices: 4,
    sizeMm: 150,
    /** How far the last slice leans along the columns, as under gantry tilt. */
    leanMm: 0,
    modality: "CT",
    frame: uid(),
    study: uid(),
    series: uid(),
    patientId: PATIENT.id,
    extra: [],
    ...options,
  };
  const half = o.sizeMm / 2;
  const positions = Array.from({ length: o.slices }, (_, i) => {
    const share = i / Math.max(1, o.slices - 1);
    return transformPoint(o.pose, [-half, share * o.leanMm - half, share * o.sizeMm - half]);
  });
  const orientation = decimals([0, 4, 8, 1, 5, 9].map((cell) => o.pose[cell]));
  const spacing = decimals([o.sizeMm / (SIDE - 1), o.sizeMm / (SIDE - 1)]);
  const image = (geometry: DataSet) =>
    ct({ ...o, side: SIDE, extra: [[0x00080060, "CS", o.modality], ...geometry, ...o.extra] });
  const images = positions.map((position, i) =>
    image([
      [0x00200013, "IS", `${i + 1}`],
      [0x00200032, "DS", decimals(position)],
      [0x00200037, "DS", orientation],
      [0x00280030, "DS", spacing],
    ]),
  );
  return { ...o, images, image, positions, orientation, spacing };
}

/** The same slices as one Enhanced CT image. */
export function enhanced(from) {
  const one = (sequence, tag, value) => [sequence, "SQ", [[[tag, "DS", value]]]];
  const shared = [
    one(0x00209116, 0x00200037, from.orientation),
    one(0x00289110, 0x00280030, from.spacing),
  ];
  const image = from.image([
    [0x00080016, "UI", `${STORAGE}.2.1`],
    [0x00280008, "IS", `${from.slices}`],
    [0x52009229, "SQ", [shared]],
    [0x52009230, "SQ", from.positions.map((at) => [one(0x00209113, 0x00200032, decimals(at))])],
  ]);
  return { ...from, images: [image] };
}

/** The same slices as one reconstructed NM image, stored last slice first. */
export function tomography(from) {
  const detector = [
    [0x00200032, "DS", decimals(from.positions.at(-1))],
    [0x00200037, "DS", from.orientation],
  ];
  const image = from.image([
    [0x00080008, "CS", "ORIGINAL\\PRIMARY\\RECON TOMO\\EMISSION"],
    [0x00080016, "UI", `${STORAGE}.20`],
    [0x00180088, "DS", decimals([-from.sizeMm / (from.slices - 1)])],
    [0x00280008, "IS", `${from.slices}`],
    [0x00280030, "DS", from.spacing],
    [0x00540022, "SQ", [detector]],
  ]);
  return { ...from, images: [image] };
}

export const trueMatrix = (moving, fixed) => compose(invert(moving.pose), fixed.pose);

/** An item that names a scan's frame and lists its images. */
export function itemFor({ frame, images }, matrix): DataSet {
  const listed = images.map((image) => [[0x00081155, "UI", uidOf(image)]]);
  return [[0x00081140, "SQ", listed], ...registrationItem(frame, link(matrix))];
}

/** A registration in the fixed scan's study, with an item for each matrix. By default it is right. */
export function register(moving, fixed, matrices = [trueMatrix(moving, fixed)], options = {}) {
  const { study, frame, patientId } = fixed;
  const items = [itemFor(fixed, IDENTITY), ...matrices.map((matrix) => itemFor(moving, matrix))];
  return registrationOf(items, { study, frame, patientId, ...options });
}

export const read = (object, encoding = {}) =>
  readBytes(encode(object, encoding), CONTEXT_SELECTION)[0] as never;

/** Takes scans and single objects. */
export function gather(things, settings = {}) {
  const collector = new SeriesCollector();
  const registrations = [];
  for (const object of things.flatMap((thing) => thing.images ?? [thing])) {
    const root = read(object);
    const header = imageHeaderOf(root);
    if (header) collector.add(header);
    const summary = registrationSummaryOf(root, judge(root, uidOf(object), settings));
    if (summary) registrations.push(summary);
  }
  return { registrations, series: collector.finish() };
}

export const reportsOf = (gathered, thresholds = {}) =>
  compareAll(gathered, thresholds).map((result, i) =>
    withComparison(gathered.registrations[i].report, result),
  );

export const compared = (...things) => reportsOf(gather(things));

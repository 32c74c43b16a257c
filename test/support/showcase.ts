// The objects of the demo.
import { MIRRORED, SHEARED, SOUND, ct, registration, scaleColumns, transposed } from "./objects";

const fusion = { manufacturer: "Example Medical", model: "FusionStation", version: "4.2" };
const planner = { manufacturer: "Sample Oncology", model: "PlanSuite", version: "11.0" };
const scanner = { manufacturer: "Demo Imaging", model: "CT-64", version: "7" };

/** Sound and broken objects, each with a description and the verdict that it deserves. */
export function showcase() {
  const comma = SOUND.map((value, i) => (i === 3 ? "12,5" : value));
  return [
    ["a sound rigid registration", "pass", registration(SOUND, planner)],
    ["a sound affine registration", "pass", registration(SHEARED, { ...planner, type: "AFFINE" })],
    [
      "a rotation rounded to 3 decimals",
      "warn",
      registration(
        SOUND.map((value) => value.toFixed(3)),
        planner,
      ),
    ],
    ["a left-right flip labelled RIGID", "fail", registration(MIRRORED, fusion)],
    ["a matrix written column by column", "fail", registration(transposed(SOUND), planner)],
    ["a decimal comma", "fail", registration(comma, fusion)],
    [
      "a CT with voxel spacing in its matrix",
      "fail",
      ct({ ...scanner, matrix: scaleColumns(SOUND, [0.98, 0.98, 2.5]) }),
    ],
    ["a shear labelled RIGID", "fail", registration(SHEARED, fusion)],
  ] as const;
}

// One object of each kind that can hold a matrix.
import { encodeItems } from "./dicom";
import type { DataSet } from "./dicom";
import {
  STORAGE,
  ct,
  deformable,
  ds,
  grid,
  instance,
  link,
  registration,
  relationship,
} from "./objects";

const fd = (matrix) => matrix.map(Number);

/** Every place where a matrix must be rigid, as a function from the matrix to its object. */
export const RIGID_CARRIERS: Record<string, (matrix) => DataSet> = {
  registration: (m) => registration(m),
  "deformable pre": (m) =>
    deformable([
      [0x00640005, "SQ", [grid()]],
      [0x0064000f, "SQ", [link(m)]],
    ]),
  "deformable post": (m) =>
    deformable([
      [0x00640005, "SQ", [grid()]],
      [0x00640010, "SQ", [link(m)]],
    ]),
  "X-ray 3D": (m) =>
    instance(`${STORAGE}.13.1.1`, "XA", [
      [0x00289520, "DS", ds(m)],
      [0x00289537, "CS", "ISOCENTER"],
    ]),
  CT: (matrix) => ct({ matrix }),
  transducer: (m) => instance(`${STORAGE}.6.2`, "US", [[0x00209309, "FD", fd(m)]]),
  table: (m) =>
    instance(`${STORAGE}.6.1`, "US", [
      [0x0020930a, "FD", fd(m)],
      [0x0020930c, "CS", "TABLE"],
    ]),
  "plan display": (m) => instance(`${STORAGE}.481.5`, "RTPLAN", [[0x0070030b, "FD", fd(m)]]),
  "RT image frame": (m) =>
    instance(`${STORAGE}.481.23`, "RTIMAGE", [
      [
        0x52009230,
        "SQ",
        [[], [[0x30020109, "SQ", [[[0x3002010d, "SQ", [[[0x3002010f, "FD", fd(m)]]]]]]]]],
      ],
    ]),
  displacement: (m) =>
    instance(`${STORAGE}.481.22`, "PLAN", [
      [0x300a078a, "SQ", [[[0x300a0798, "SQ", [[[0x300a079b, "FD", fd(m)]]]]]]],
    ]),
  "opaque private sequence": (m) => plan(encodeItems([link(m)], { syntax: "implicit" })),
};

export function plan(privateValue, vr = "UN") {
  return instance(`${STORAGE}.481.5`, "RTPLAN", [
    [0x300f0010, "LO", "EXAMPLE"],
    [0x300f1000, vr, privateValue],
  ]);
}

export const structureSet = (matrix, type = "HOMOGENEOUS") =>
  instance(`${STORAGE}.481.3`, "RTSTRUCT", [relationship(matrix, type)]);

/** The ids of a report's errors and warnings, sorted. */
export const rulesOf = (report) =>
  [...new Set(report.findings.filter((f) => f.severity !== "info").map((f) => f.rule))].sort();

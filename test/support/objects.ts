// Generated DICOM objects for the tests, the demo and the benchmark.
import { randomBytes } from "node:crypto";
import { valueOf } from "./dicom";
import type { DataSet, Element } from "./dicom";

export const STORAGE = "1.2.840.10008.5.1.4.1.1";
/** Planted in every object, so that any test can look for a leak. */
export const PATIENT = {
  name: "Quixote^Zebedee",
  id: "MRN-77-PLANTED",
  birthDate: "19470311",
  accession: "ACC-PLANTED",
};

export const uid = () => `2.25.${BigInt(`0x1${randomBytes(12).toString("hex")}`)}`;
export const uidOf = (dataSet: DataSet) => valueOf(dataSet, 0x00080018);
export const seriesOf = (dataSet: DataSet) => valueOf(dataSet, 0x0020000e);
export const studyOf = (dataSet: DataSet) => valueOf(dataSet, 0x0020000d);

/** Rz·Ry·Rx from degrees, then a translation. */
export function rigid([x, y, z] = [4, -7, 12], [tx, ty, tz] = [12.5, -30, 105]) {
  const [[sx, cx], [sy, cy], [sz, cz]] = [x, y, z].map((d) => [
    Math.sin((d * Math.PI) / 180),
    Math.cos((d * Math.PI) / 180),
  ]);
  // prettier-ignore
  return [
    cz * cy, cz * sy * sx - sz * cx, cz * sy * cx + sz * sx, tx,
    sz * cy, sz * sy * sx + cz * cx, sz * sy * cx - cz * sx, ty,
    -sy, cy * sx, cy * cx, tz,
    0, 0, 0, 1,
  ];
}

export const scaleColumns = (m, scales) =>
  m.map((v, i) => (i < 12 && i % 4 < 3 ? v * scales[i % 4] : v));
export const scaleRows = (m, scales) =>
  m.map((v, i) => (i < 12 && i % 4 < 3 ? v * scales[i >> 2] : v));
/** Adds a share of one column to another. */
export const shear = (m, amount, from = 0, to = 2) =>
  m.map((v, i) => (i < 12 && i % 4 === to ? v + amount * m[i - to + from] : v));
export const transposed = (m) => m.map((_, i) => m[4 * (i % 4) + (i >> 2)]);

export const IDENTITY = rigid([0, 0, 0], [0, 0, 0]);
export const SOUND = rigid();
export const SHEARED = shear(SOUND, 0.08);
export const MIRRORED = scaleColumns(SOUND, [-1, 1, 1]);
export const IMPRECISE = scaleColumns(SOUND, [1.0003, 1, 1]);

/** Numbers as decimal strings; text is taken as it is. */
export const ds = (m) =>
  typeof m === "string" ? m : m.map((v) => (typeof v === "string" ? v : v.toFixed(9))).join("\\");

export function instance(
  sopClass,
  modality,
  content: DataSet = [],
  options: Record<string, unknown> = {},
): DataSet {
  const o = {
    study: uid(),
    series: uid(),
    sop: uid(),
    frame: "2.25.100",
    date: "20200105",
    manufacturer: "Example",
    model: "Aligner",
    version: "1.0",
    patientId: PATIENT.id,
    extra: [],
    ...options,
  };
  const elements: DataSet = [
    [0x00080016, "UI", sopClass],
    [0x00080018, "UI", o.sop],
    [0x00080020, "DA", o.date],
    [0x00080030, "TM", "101500"],
    [0x00080050, "SH", PATIENT.accession],
    [0x00080060, "CS", modality],
    [0x00080070, "LO", o.manufacturer],
    [0x00081090, "LO", o.model],
    [0x00100010, "PN", PATIENT.name],
    [0x00100020, "LO", o.patientId],
    [0x00100030, "DA", PATIENT.birthDate],
    [0x00100040, "CS", "O"],
    [0x00181020, "LO", o.version],
    [0x0020000d, "UI", o.study],
    [0x0020000e, "UI", o.series],
    [0x00200010, "SH", "1"],
    [0x00200052, "UI", o.frame],
    ...content,
    ...o.extra,
  ];
  return [...new Map(elements.map((element) => [element[0], element])).values()];
}

export function link(matrix, type: string | null = "RIGID"): DataSet {
  return [
    ...(type === null ? [] : [[0x0070030c, "CS", type] as Element]),
    [0x300600c6, "DS", ds(matrix)],
  ];
}

export function registrationItem(frame, ...links: DataSet[]): DataSet {
  return [
    [0x00200052, "UI", frame],
    [0x00700309, "SQ", [[[0x0070030a, "SQ", links]]]],
  ];
}

export function registrationOf(items: DataSet[], options = {}) {
  return instance(`${STORAGE}.66.1`, "REG", [[0x00700308, "SQ", items]], options);
}

export function registration(
  matrix: unknown = SOUND,
  { type = "RIGID", ...options }: Record<string, unknown> = {},
) {
  return registrationOf(
    [
      registrationItem("2.25.100", link(IDENTITY)),
      registrationItem("2.25.200", link(matrix, type as string)),
    ],
    options,
  );
}

export function grid(sizes = [2, 3, 2], bytes = 12 * sizes[0] * sizes[1] * sizes[2]): DataSet {
  return [
    [0x00200032, "DS", "-10\\20\\30"],
    [0x00200037, "DS", "1\\0\\0\\0\\1\\0"],
    [0x00640007, "UL", sizes],
    [0x00640008, "FD", [2, 3, 4]],
    [0x00640009, "OF", Buffer.alloc(bytes, 0xff)],
  ];
}

export function deformable(item: DataSet, options = {}) {
  return instance(
    `${STORAGE}.66.3`,
    "REG",
    [[0x00640002, "SQ", [[[0x00640003, "UI", "2.25.200"], ...item]]]],
    options,
  );
}

export function relationship(matrix, type = "HOMOGENEOUS"): Element {
  const related: DataSet = [
    [0x300600c2, "UI", "2.25.200"],
    [0x300600c4, "CS", type],
    [0x300600c6, "DS", ds(matrix)],
  ];
  return [
    0x30060010,
    "SQ",
    [
      [
        [0x00200052, "UI", "2.25.100"],
        [0x300600c0, "SQ", [related]],
      ],
    ],
  ];
}

/** A CT slice of `side` × `side` 16-bit pixels. */
export function ct({ side = 4, matrix, ...options }: Record<string, unknown> = {}) {
  const n = side as number;
  const content: DataSet = [
    [0x00280002, "US", [1]],
    [0x00280004, "CS", "MONOCHROME2"],
    [0x00280010, "US", [n]],
    [0x00280011, "US", [n]],
    [0x00280100, "US", [16]],
    [0x00280101, "US", [16]],
    [0x00280102, "US", [15]],
    [0x00280103, "US", [0]],
    [0x7fe00010, "OW", Buffer.alloc(2 * n * n, 7)],
  ];
  if (matrix) content.push([0x300a07a0, "SQ", [[[0x00289520, "DS", ds(matrix)]]]]);
  return instance(`${STORAGE}.2`, "CT", content, options);
}

export function ctSeries(length, options = {}) {
  const shared = { study: uid(), series: uid(), ...options };
  return Array.from({ length }, () => ct(shared));
}

// Generated dose reports that hold a matrix as a TABLE content item (PS3.3 C.18.10).
import type { DataSet, Element } from "./dicom";
import { STORAGE, instance } from "./objects";

const FOUR = [1, 2, 3, 4];

function contentItem(valueType: string, code: string, ...content: DataSet): DataSet {
  const concept: DataSet = [
    [0x00080100, "SH", code],
    [0x00080102, "SH", "DCM"],
  ];
  return [[0x0040a040, "CS", valueType], [0x0040a043, "SQ", [concept]], ...content];
}

/** Without a row it is a whole column, and without a column a whole row. */
export function cell(row: number | null, column: number | null, value: Element): DataSet {
  const place: DataSet = [
    [0x0040a804, "UL", [row]],
    [0x0040a805, "UL", [column]],
  ];
  return [...place.filter(([, , [number]]) => number !== null), value];
}

export const doubles = (...values: number[]): Element => [0x00720074, "FD", values];
export const reference = (...identifier: number[]): Element => [0x0040db73, "UL", identifier];

export const byCells = (m): DataSet[] =>
  m.map((value, n) => cell((n >> 2) + 1, (n % 4) + 1, doubles(value)));
export const byRows = (m) => FOUR.map((r) => cell(r, null, doubles(...m.slice(4 * r - 4, 4 * r))));
export const byColumns = (m) =>
  FOUR.map((c) => cell(null, c, doubles(...FOUR.map((r) => m[4 * r + c - 5]))));

export function table(cells: DataSet[], { rows = 4, columns = 4, code = "130520" } = {}) {
  const values: DataSet = [
    [0x0040a802, "UL", [rows]],
    [0x0040a803, "UL", [columns]],
    [0x0040a808, "SQ", cells],
  ];
  return contentItem("TABLE", code, [0x0040a801, "SQ", [values]]);
}

export const numberItem = (text: string) =>
  contentItem("NUM", "113750", [0x0040a300, "SQ", [[[0x0040a30a, "DS", text]]]]);
export const container = (...items: DataSet[]) =>
  contentItem("CONTAINER", "130505", [0x0040a730, "SQ", items]);

export const doseReport = (items: DataSet[], options = {}) =>
  instance(`${STORAGE}.88.76`, "SR", container(...items), options);

/** The table is nested, and its x translation is a number that is stored after it. */
export const referringDoseReport = (m) =>
  doseReport([
    container(table(byCells(m).with(3, cell(1, 4, reference(1, 2))))),
    numberItem(m[3].toFixed(9)),
  ]);

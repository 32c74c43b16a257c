// Reads the matrix that an SR holds as a TABLE content item (PS3.3 C.18.10).
import { CELL_VALUES } from "../dicom/content-items";
import type { ContentNode, ContentTree } from "../dicom/content-items";
import { find, itemsOf } from "../dicom/data-set";
import type { DataSet } from "../dicom/data-set";
import { LIMITS } from "../dicom/limits";
import { ReadError } from "../dicom/read-error";
import { Tag } from "../dicom/tags";
import { numbersOf } from "../dicom/values";
import type { NumberValue } from "../dicom/values";
import { measure } from "../geometry/measures";
import { count } from "../support/text";
import type { MatrixAttribute } from "./attributes";
import { toMatrix } from "./matrix";
import type { StoredMatrix } from "./matrix";
import { pathOf } from "./place";
import type { Place } from "./place";

const SIDE = 4;
const ATTRIBUTE: MatrixAttribute = {
  tag: Tag.TabulatedValuesSequence,
  vr: "FD",
  clause: "PS3.16 TID 10050 to 10052",
  from: "the coordinates of a part of the X-ray equipment",
  to: "the dose report's reference coordinates",
};

function integersIn(item: DataSet, tag: number): number[] {
  return numbersOf(find(item, tag), "UL").map(({ value }) => value ?? NaN);
}

/** The identifier is 1 for the root, then a position from 1 at each level (PS3.3 C.17.3.2.5). */
function referencedNumbers([root, ...steps]: number[], content: ContentTree): NumberValue[] {
  let node: ContentNode | undefined = root === 1 ? content.root : undefined;
  for (const step of steps) node = node?.children?.[step - 1];
  const number = node?.number;
  if (number === "withheld") {
    const cause =
      "A table refers to a number that is only a BulkDataURI; check the DICOM file itself";
    throw new ReadError("withheld", cause, { tag: Tag.NumericValue });
  }
  if (number === undefined && content.isPartial) {
    const cause = `A table refers to a number past the limit of ${LIMITS.contentNumbers} in one report`;
    throw new ReadError("limit", cause, { tag: Tag.ReferencedContentItemIdentifier });
  }
  return typeof number === "number" ? [{ value: number, text: String(number) }] : (number ?? []);
}

function numbersInCell(cell: DataSet, content: ContentTree): NumberValue[] {
  const own = cell.elements.flatMap((element) => {
    const vr = CELL_VALUES.get(element.tag);
    return vr ? numbersOf(element, vr) : [];
  });
  const identifier = integersIn(cell, Tag.ReferencedContentItemIdentifier);
  return own.length > 0 || identifier.length === 0 ? own : referencedNumbers(identifier, content);
}

/** The row-major places that an item fills: one cell, a row or a column. None if it lies outside. */
function placesOf(cell: DataSet): number[] {
  const [row] = integersIn(cell, Tag.TableRowNumber);
  const [column] = integersIn(cell, Tag.TableColumnNumber);
  if (row === undefined && column === undefined) return [];
  const span = (given?: number): number[] =>
    [0, 1, 2, 3].filter((n) => given === undefined || given === n + 1);
  return span(row).flatMap((r) => span(column).map((c) => SIDE * r + c));
}

function readCells(
  item: DataSet,
  content: ContentTree,
): Pick<StoredMatrix, "values" | "misshapen"> {
  const [table, ...others] = itemsOf(item, Tag.TabulatedValuesSequence);
  if (!table) return { values: [], misshapen: "The content item has no table." };
  const cells = itemsOf(table, Tag.CellValuesSequence);
  const placed = new Array<NumberValue | undefined>(SIDE * SIDE).fill(undefined);
  let stray = 0;
  for (const cell of cells) {
    const [places, numbers] = [placesOf(cell), numbersInCell(cell, content)];
    const repeats = places.some((at, i) => placed[at] && placed[at].value !== numbers[i]?.value);
    if (numbers.length > places.length || repeats) stray++;
    places.forEach((at, i) => (placed[at] ??= numbers[i]));
  }
  const values = placed.filter((value) => value !== undefined);
  const [rows] = integersIn(table, Tag.NumberOfTableRows);
  const [columns] = integersIn(table, Tag.NumberOfTableColumns);
  const gap = placed.indexOf(undefined);
  const misshapen = [
    others.length > 0 && `The content item has ${others.length + 1} tables, and must have one.`,
    (rows !== SIDE || columns !== SIDE) &&
      `The table's size is ${rows ?? "?"} x ${columns ?? "?"}, and a matrix needs 4 x 4.`,
    gap >= 0 &&
      `The table has no number in ${count(placed.length - values.length, "cell")}; the first is at row ${Math.floor(gap / SIDE) + 1}, column ${(gap % SIDE) + 1}.`,
    stray > 0 &&
      `The table has ${count(stray, "item")} whose numbers lie outside it, are too many, or contradict another item.`,
  ].find((fault) => fault !== false);
  return { values, misshapen };
}

/** `place` is the content item. */
export function readTable(place: Place, content: ContentTree): StoredMatrix {
  const { values, misshapen } = readCells(place.dataSet, content);
  const matrix = misshapen ? undefined : toMatrix(values.map(({ value }) => value));
  return {
    place,
    attribute: ATTRIBUTE,
    path: pathOf(place, ATTRIBUTE.tag),
    clause: ATTRIBUTE.clause,
    values,
    misshapen,
    declaration: { text: "RIGID", judgedAs: "RIGID" },
    geometry: matrix && { matrix, measures: measure(matrix) },
  };
}

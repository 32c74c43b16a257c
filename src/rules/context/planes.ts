// Where an image's slices lie in the patient: classic, enhanced multi-frame and nuclear medicine.
import type { DataSet, TagPath, Value } from "../../dicom/data-set";
import { numbersOf } from "../../dicom/values";
import { stepped } from "../../geometry/boxes";
import { cross, dot } from "../../geometry/matrix3";
import type { Vector3 } from "../../geometry/matrix3";
import { Path, rememberingLast, textIn, valueAt, valuesAt } from "./selection";

/** One slice, in patient coordinates (PS3.3 C.7.6.2.1.1). */
export interface Plane {
  /** The centre of the first pixel. */
  position: Vector3;
  /** Unit vectors along a row and down a column. */
  row: Vector3;
  column: Vector3;
  /** From the centre of the first pixel to that of the last. */
  widthMm: number;
  heightMm: number;
}

/** How far direction cosines may be from perpendicular unit vectors. Some have three decimals. */
const COSINE_TOLERANCE = 0.01;
/** No patient coordinate or image size comes near this. */
const FURTHEST_MM = 1e6;

/** Lenient and quick, as it runs for every slice. NaN stands for a value that is no number. */
export function decimalsIn(value: Value | undefined): number[] {
  if (!value) return [];
  const parts = value.kind === "json" ? value.values : textIn(value).split("\\");
  return parts.map(toNumber);
}

function toNumber(part: string | number | null): number {
  return part === "" || part === null ? NaN : Number(part);
}

/** An attribute of VR US; 0 if it is absent. */
export function unsignedAt(root: DataSet, path: TagPath): number {
  const value = valueAt(root, path);
  if (value?.kind === "stored" && value.bytes.length === 2 && value.vr !== "IS") {
    const [first, second] = [value.bytes.charCodeAt(0), value.bytes.charCodeAt(1)];
    return value.littleEndian ? first + 256 * second : second + 256 * first;
  }
  return numbersOf(value, "US")[0]?.value ?? 0;
}

function vectorIn(values: number[], first = 0): Vector3 {
  return [values[first] ?? NaN, values[first + 1] ?? NaN, values[first + 2] ?? NaN];
}

export function isPosition(position: Vector3): boolean {
  return position.every((value) => Math.abs(value) < FURTHEST_MM);
}

type PlaneValues = Record<"position" | "orientation" | "spacing", Value | undefined>;

const axesIn = rememberingLast((value): Pick<Plane, "row" | "column"> | undefined => {
  const cosines = decimalsIn(value);
  const [row, column] = [vectorIn(cosines), vectorIn(cosines, 3)];
  const skew = Math.max(
    Math.abs(dot(row, row) - 1),
    Math.abs(dot(column, column) - 1),
    Math.abs(dot(row, column)),
  );
  return skew <= COSINE_TOLERANCE ? { row, column } : undefined;
});

const spacingIn = rememberingLast((value) => {
  const [betweenRows = NaN, betweenColumns = NaN] = decimalsIn(value);
  return Math.min(betweenRows, betweenColumns) > 0 ? { betweenRows, betweenColumns } : undefined;
});

function planeFrom(values: PlaneValues, rows: number, columns: number): Plane | undefined {
  const axes = axesIn(values.orientation);
  const spacing = spacingIn(values.spacing);
  if (!axes || !spacing) return undefined;
  const position = vectorIn(decimalsIn(values.position));
  const widthMm = (columns - 1) * spacing.betweenColumns;
  const heightMm = (rows - 1) * spacing.betweenRows;
  const usable = isPosition(position) && Math.max(widthMm, heightMm) < FURTHEST_MM;
  return usable ? { position, row: axes.row, column: axes.column, widthMm, heightMm } : undefined;
}

function enhancedValues(root: DataSet): PlaneValues[] {
  const byFrame = (path: TagPath): Map<number, Value> =>
    new Map(valuesAt(root, path).map(({ item, value }) => [item, value]));
  const [orientations, spacings] = [byFrame(Path.frameOrientation), byFrame(Path.frameSpacing)];
  const orientation = valueAt(root, Path.sharedOrientation) ?? valueAt(root, Path.orientation);
  const spacing = valueAt(root, Path.sharedSpacing) ?? valueAt(root, Path.spacing);
  const shared = valueAt(root, Path.sharedPosition);
  const positions = byFrame(Path.framePosition);
  if (shared && positions.size === 0) positions.set(0, shared);
  return [...positions].map(([frame, position]) => ({
    position,
    orientation: orientations.get(frame) ?? orientation,
    spacing: spacings.get(frame) ?? spacing,
  }));
}

/** The first, middle and last slice. A negative spacing stacks them against the normal (PS3.3 C.8.4.15). */
function reconstructedPlanes(root: DataSet, first: Plane, frames: number): Plane[] {
  const [spacingMm = NaN] = decimalsIn(valueAt(root, Path.sliceSpacing));
  const last = (unsignedAt(root, Path.slices) || frames) - 1;
  const normal = cross(first.row, first.column);
  return [0, Math.floor(last / 2), last]
    .map((slice) => ({ ...first, position: stepped(first.position, normal, slice * spacingMm) }))
    .filter(({ position }) => isPosition(position));
}

/** Undefined stands for a slice whose geometry is missing or unusable. */
export function planesOf(root: DataSet, imageType: string, frames: number): (Plane | undefined)[] {
  const rows = unsignedAt(root, Path.rows);
  const columns = unsignedAt(root, Path.columns);
  if (valueAt(root, Path.framePosition) ?? valueAt(root, Path.sharedPosition))
    return enhancedValues(root).map((values) => planeFrom(values, rows, columns));
  const reconstructed = frames > 1 && /RECON (GATED )?TOMO/.test(imageType);
  const either = (detector: TagPath, top: TagPath): Value | undefined =>
    (reconstructed ? valueAt(root, detector) : undefined) ?? valueAt(root, top);
  const values = {
    position: either(Path.detectorPosition, Path.position),
    orientation: either(Path.detectorOrientation, Path.orientation),
    spacing: valueAt(root, Path.spacing),
  };
  const plane = planeFrom(values, rows, columns);
  if (plane && reconstructed) return reconstructedPlanes(root, plane, frames);
  // One position does not say where the other frames lie.
  return frames > 1 ? [plane, undefined] : [plane];
}

// Where each frame of a classic or an enhanced image lies, and which volume it belongs to.
import { find, itemsOf } from "../dicom/data-set";
import type { DataSet, Element } from "../dicom/data-set";
import { Tag, isPrivate } from "../dicom/tags";
import { numbersOf, textOf } from "../dicom/values";
import { dot, norm, perAxis } from "../geometry/matrix3";
import type { Vector3 } from "../geometry/matrix3";
import { FrameTag, ImageTag } from "./tags";

/** Pixel (i, j) lies at position + i·across + j·down, in millimetres (PS3.3 C.7.6.2.1.1). */
export interface PlaneGeometry {
  position: Vector3;
  across: Vector3;
  down: Vector3;
}

export interface Frame extends PlaneGeometry {
  slope: number;
  intercept: number;
  /** The same for all frames of one echo, phase or time point, where the header tells. */
  volumeKey: number[];
  /** Of several frames at one position, the lowest is taken. It starts with `volumeKey`. */
  rank: number[];
}

/** Beyond these, a value is a fault of the header and not a measurement. */
const MAX_POSITION_MM = 1e6;
const SPACING_MM = { least: 1e-3, most: 1e3 };
const ORIENTATION_TOLERANCE = 0.02;

const PHASE_IMAGE_TYPES = ["P", "PHASE", "R", "REAL", "I", "IMAGINARY"];
const VOLUME_ATTRIBUTES: [tag: number, vr: string][] = [
  [FrameTag.EchoNumbers, "IS"],
  [FrameTag.EffectiveEchoTime, "FD"],
  [FrameTag.DiffusionBValue, "FD"],
  [FrameTag.TemporalPositionIdentifier, "IS"],
  [FrameTag.TemporalPositionIndex, "UL"],
  [FrameTag.NominalPercentageOfRespiratoryPhase, "FL"],
  [FrameTag.NominalPercentageOfCardiacPhase, "FL"],
];
/** These order the volumes too, but may also differ between the slices of one. */
const ORDER_ATTRIBUTES = [
  FrameTag.EchoTime,
  FrameTag.FrameReferenceTime,
  FrameTag.TriggerTime,
  FrameTag.AcquisitionNumber,
  FrameTag.AcquisitionTime,
  FrameTag.InstanceNumber,
];

type Attributes = Map<number, Element>;

/** Private sequences are left out: some hold a vendor's own version of the same attributes. */
function gather(item: DataSet | undefined, into: Attributes): Attributes {
  for (const element of item?.elements ?? []) {
    if (element.kind === "stored" && element.bytes !== "") into.set(element.tag, element);
    if (element.kind === "sequence" && !isPrivate(element.tag)) gather(element.items[0], into);
  }
  return into;
}

function numbers(attributes: Attributes, tag: number, vr = "DS"): number[] {
  return numbersOf(attributes.get(tag), vr).map(({ value }) => value ?? NaN);
}

function geometryOf(attributes: Attributes): PlaneGeometry | undefined {
  const vector = (values: number[], from: number): Vector3 =>
    perAxis((axis) => values[from + axis] ?? NaN);
  const position = vector(numbers(attributes, FrameTag.ImagePositionPatient), 0);
  const cosines = numbers(attributes, FrameTag.ImageOrientationPatient);
  const [row, column] = [vector(cosines, 0), vector(cosines, 3)];
  const [betweenRows = NaN, betweenColumns = NaN] = numbers(attributes, FrameTag.PixelSpacing);
  const errors = [norm(row) - 1, norm(column) - 1, dot(row, column)];
  const sound =
    norm(position) < MAX_POSITION_MM &&
    errors.every((error) => Math.abs(error) < ORIENTATION_TOLERANCE) &&
    [betweenRows, betweenColumns].every((mm) => mm >= SPACING_MM.least && mm <= SPACING_MM.most);
  if (!sound) return undefined;
  return {
    position,
    across: perAxis((axis) => row[axis] * betweenColumns),
    down: perAxis((axis) => column[axis] * betweenRows),
  };
}

function frameOf(attributes: Attributes, index: number, isPet: boolean): Frame | undefined {
  const type = attributes.get(FrameTag.FrameType) ?? attributes.get(ImageTag.ImageType);
  const types = type ? textOf({ elements: [type] }, type.tag).split("\\") : [];
  const geometry = geometryOf(attributes);
  if (!geometry || types.includes("LOCALIZER")) return undefined;
  const first = (tag: number, vr?: string): number =>
    (attributes.has(tag) && numbers(attributes, tag, vr)[0]) || 0;
  // A dynamic PET starts before the tracer has arrived, so its last volume is taken.
  const sign = isPet ? -1 : 1;
  const volumeKey = [
    Number(types.some((word) => PHASE_IMAGE_TYPES.includes(word))),
    ...VOLUME_ATTRIBUTES.map(([tag, vr]) => sign * first(tag, vr)),
  ];
  return {
    ...geometry,
    slope: first(FrameTag.RescaleSlope) || 1,
    intercept: first(FrameTag.RescaleIntercept),
    volumeKey,
    rank: [...volumeKey, ...ORDER_ATTRIBUTES.map((tag) => sign * first(tag)), sign * index],
  };
}

export function frameCountOf(dataSet: DataSet): number {
  const stated = numbersOf(find(dataSet, ImageTag.NumberOfFrames), "IS")[0]?.value ?? 1;
  return Math.max(1, Math.floor(stated));
}

/** The frames by their index from 0, less localizers and frames with no sound geometry. */
export function framesOf(dataSet: DataSet): Map<number, Frame> {
  const topLevel = dataSet.elements.filter(({ kind }) => kind !== "sequence");
  const shared = gather({ elements: topLevel }, new Map());
  gather(itemsOf(dataSet, Tag.SharedFunctionalGroupsSequence)[0], shared);
  const count = frameCountOf(dataSet);
  const perFrame = itemsOf(dataSet, Tag.PerFrameFunctionalGroupsSequence);
  if (count === 1 && perFrame.length === 0) perFrame.push({ index: 0, elements: [] });
  const isPet = textOf(dataSet, Tag.Modality) === "PT";
  const frames = new Map<number, Frame>();
  for (const item of perFrame) {
    const frame = frameOf(gather(item, new Map(shared)), item.index, isPet);
    if (frame && item.index < count) frames.set(item.index, frame);
  }
  return frames;
}

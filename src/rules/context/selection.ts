// What a comparison reads from an instance, beside what the rules on matrices read.
import type { AsideValue, DataSet, Selection, TagPath, Value } from "../../dicom/data-set";
import { LIMITS } from "../../dicom/limits";
import { Tag } from "../../dicom/tags";
import { textOf } from "../../dicom/values";
import { clip } from "../../support/text";
import { SELECTION } from "../attributes";

const ContextTag = {
  ImageType: 0x00080008,
  SeriesDate: 0x00080021,
  ReferencedSeriesSequence: 0x00081115,
  ReferencedInstanceSequence: 0x0008114a,
  ReferencedSOPInstanceUID: 0x00081155,
  StudiesContainingOtherReferencedInstancesSequence: 0x00081200,
  SpacingBetweenSlices: 0x00180088,
  PlanePositionSequence: 0x00209113,
  PlaneOrientationSequence: 0x00209116,
  NumberOfFrames: 0x00280008,
  Rows: 0x00280010,
  Columns: 0x00280011,
  PixelSpacing: 0x00280030,
  PixelMeasuresSequence: 0x00289110,
  DetectorInformationSequence: 0x00540022,
  NumberOfSlices: 0x00540081,
} as const;

const T = { ...Tag, ...ContextTag };
const SHARED = T.SharedFunctionalGroupsSequence;
const PER_FRAME = T.PerFrameFunctionalGroupsSequence;
const POSITION = [T.PlanePositionSequence, T.ImagePositionPatient];
const ORIENTATION = [T.PlaneOrientationSequence, T.ImageOrientationPatient];
const SPACING = [T.PixelMeasuresSequence, T.PixelSpacing];
const LISTED = [T.ReferencedImageSequence, T.ReferencedSOPInstanceUID];
const OTHER_STUDIES = T.StudiesContainingOtherReferencedInstancesSequence;
const SERIES = [T.ReferencedSeriesSequence, T.SeriesInstanceUID];
const INSTANCE = [
  T.ReferencedSeriesSequence,
  T.ReferencedInstanceSequence,
  T.ReferencedSOPInstanceUID,
];

export const Path = {
  imageType: [T.ImageType],
  studyDate: [T.StudyDate],
  seriesDate: [T.SeriesDate],
  patientId: [T.PatientID],
  instanceNumber: [T.InstanceNumber],
  frames: [T.NumberOfFrames],
  rows: [T.Rows],
  columns: [T.Columns],
  position: [T.ImagePositionPatient],
  orientation: [T.ImageOrientationPatient],
  spacing: [T.PixelSpacing],
  sharedPosition: [SHARED, ...POSITION],
  sharedOrientation: [SHARED, ...ORIENTATION],
  sharedSpacing: [SHARED, ...SPACING],
  framePosition: [PER_FRAME, ...POSITION],
  frameOrientation: [PER_FRAME, ...ORIENTATION],
  frameSpacing: [PER_FRAME, ...SPACING],
  detectorPosition: [T.DetectorInformationSequence, T.ImagePositionPatient],
  detectorOrientation: [T.DetectorInformationSequence, T.ImageOrientationPatient],
  sliceSpacing: [T.SpacingBetweenSlices],
  slices: [T.NumberOfSlices],
  spatialImage: [T.RegistrationSequence, ...LISTED],
  deformableImage: [T.DeformableRegistrationSequence, ...LISTED],
  referencedSeries: SERIES,
  referencedImage: INSTANCE,
  otherStudy: [OTHER_STUDIES, T.StudyInstanceUID],
  otherStudySeries: [OTHER_STUDIES, ...SERIES],
  otherStudyImage: [OTHER_STUDIES, ...INSTANCE],
} satisfies Record<string, TagPath>;

const aside = new Map<number, TagPath[]>();
for (const path of Object.values(Path)) {
  const tag = path.at(-1) ?? 0;
  aside.set(tag, [...(aside.get(tag) ?? []), path]);
}

/**
 * Serves judging and comparing in one pass. The additions stay out of the elements that are judged,
 * so they change no verdict. Unlike SELECTION, it reads the Patient ID.
 */
export const CONTEXT_SELECTION: Selection = Object.assign(new Map(SELECTION), { aside });

export function valueAt(root: DataSet, path: TagPath): Value | undefined {
  if (root.aside) for (const one of root.aside) if (one.path === path) return one.value;
  return undefined;
}

export function valuesAt(root: DataSet, path: TagPath): AsideValue[] {
  return root.aside?.filter((one) => one.path === path) ?? [];
}

/** Whether the instance had more values than a reader sets aside. */
export function isCutShort(root: DataSet): boolean {
  return (root.aside?.length ?? 0) >= LIMITS.asideValues;
}

/** Pass `root` for text in the instance's character set. */
export function textIn(value: Value | undefined, root?: DataSet): string {
  return value ? textOf({ elements: [value] }, value.tag, root) : "";
}

/** The slices of a series come in a row and share most values, so the last answer is kept. */
export function rememberingLast<T>(
  read: (value: Value | undefined) => T,
): (value: Value | undefined) => T {
  let last: { bytes: string; answer: T } | undefined;
  return (value) => {
    if (value?.kind !== "stored") return read(value);
    if (last?.bytes !== value.bytes) last = { bytes: value.bytes, answer: read(value) };
    return last.answer;
  };
}

/** Cut as in a report, so that the two can be matched. */
export function uidFrom(text: string): string {
  return clip(text, 128);
}

/** Without case and padding, which make no other patient. */
export function patientIdOf(root: DataSet): string {
  return textIn(valueAt(root, Path.patientId), root).trim().toLowerCase();
}

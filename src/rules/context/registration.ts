// What a comparison keeps of one registration.
import { itemsOf } from "../../dicom/data-set";
import type { DataSet, TagPath } from "../../dicom/data-set";
import { Tag, keywordOf } from "../../dicom/tags";
import { textOf } from "../../dicom/values";
import { invert } from "../../geometry/matrix4";
import type { Matrix4 } from "../../geometry/matrix4";
import { productOf } from "../matrix";
import type { Report } from "../../report/report";
import { withoutComparison } from "../../report/comparison";
import { Path, patientIdOf, textIn, uidFrom, valuesAt } from "./selection";

export interface RegistrationItem {
  /** As in a finding: RegistrationSequence[1]. */
  path: string;
  deformable: boolean;
  /** The moving frame. Empty where the item only lists images. */
  frameOfReferenceUid: string;
  /** The SOP Instance UIDs in its Referenced Image Sequence. */
  images: string[];
  /** Absent in a deformable item, and where a matrix has an error. */
  matrices?: { movingToFixed: Matrix4; fixedToMoving: Matrix4 };
}

export interface RegistrationSummary {
  /** The verdict on its matrices. Its rule set also gives the severities for the comparison. */
  report: Report;
  /** The instance's own frame: the fixed one. */
  frameOfReferenceUid: string;
  /** In lower case. For comparing in memory only: never store, log or send it. */
  patientId: string;
  items: RegistrationItem[];
  /** For finding things, never for judging: real writers get these wrong. */
  references: { studies: string[]; series: string[]; images: string[] };
}

/** Atlases and device frames, which all patients share (PS3.6 Table A-2). */
export function isSharedFrame(uid: string): boolean {
  return uid.startsWith("1.2.840.10008.1.4.");
}

export function isPatientFrame(uid: string): boolean {
  return uid !== "" && !isSharedFrame(uid);
}

/** The patient's frames that the instance or its items name. */
export function framesOf({ frameOfReferenceUid, items }: RegistrationSummary): string[] {
  const named = [frameOfReferenceUid, ...items.map((item) => item.frameOfReferenceUid)];
  return [...new Set(named)].filter(isPatientFrame);
}

/** A larger value is no patient's mapping, and products of such values would overflow. */
const LARGEST_VALUE = 1e9;

function matricesOf(item: DataSet): RegistrationItem["matrices"] {
  const movingToFixed = productOf(item);
  if (!movingToFixed) return undefined;
  try {
    const fixedToMoving = invert(movingToFixed);
    const sane = [...movingToFixed, ...fixedToMoving].every((v) => Math.abs(v) < LARGEST_VALUE);
    return sane ? { movingToFixed, fixedToMoving } : undefined;
  } catch (error) {
    // With its rule switched off, a singular matrix has no error in the report.
    if (error instanceof RangeError) return undefined;
    throw error;
  }
}

function itemsIn(root: DataSet, report: Report, deformable: boolean): RegistrationItem[] {
  const sequence = deformable ? Tag.DeformableRegistrationSequence : Tag.RegistrationSequence;
  const frame = deformable ? Tag.SourceFrameOfReferenceUID : Tag.FrameOfReferenceUID;
  const listed = new Map<number, Set<string>>();
  for (const { item, value } of valuesAt(
    root,
    deformable ? Path.deformableImage : Path.spatialImage,
  )) {
    listed.set(item, (listed.get(item) ?? new Set<string>()).add(uidFrom(textIn(value))));
  }
  const errors = report.findings.filter(({ severity }) => severity === "error");
  const failed = new Set(errors.map(({ path }) => path.split(".")[0]));
  // A list that was cut may have lost this item's error.
  const unsure = report.verdict === "fail" && report.truncated !== undefined;
  return itemsOf(root, sequence).map((item) => {
    const path = `${keywordOf(sequence)}[${item.index}]`;
    return {
      path,
      deformable,
      frameOfReferenceUid: uidFrom(textOf(item, frame)),
      images: [...(listed.get(item.index) ?? [])].filter(Boolean),
      matrices: deformable || unsure || failed.has(path) ? undefined : matricesOf(item),
    };
  });
}

/** From a data set that was read with CONTEXT_SELECTION. Undefined unless it is a registration. */
export function registrationSummaryOf(
  root: DataSet,
  judged: Report,
): RegistrationSummary | undefined {
  if (judged.verdict === "error" || judged.verdict === "no_matrix") return undefined;
  const report = withoutComparison(judged);
  const items = [...itemsIn(root, report, false), ...itemsIn(root, report, true)];
  if (items.length === 0) return undefined;
  const uidsAt = (...paths: TagPath[]): string[] =>
    paths.flatMap((path) => valuesAt(root, path)).map(({ value }) => uidFrom(textIn(value)));
  const distinct = (...lists: string[][]): string[] => [...new Set(lists.flat())].filter(Boolean);
  return {
    report,
    frameOfReferenceUid: uidFrom(textOf(root, Tag.FrameOfReferenceUID)),
    patientId: patientIdOf(root),
    items,
    references: {
      studies: distinct([report.studyInstanceUid], uidsAt(Path.otherStudy)),
      series: distinct(uidsAt(Path.referencedSeries, Path.otherStudySeries)),
      images: distinct(
        items.flatMap(({ images }) => images),
        uidsAt(Path.referencedImage, Path.otherStudyImage),
      ),
    },
  };
}

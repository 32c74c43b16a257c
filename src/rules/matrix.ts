// Reads one matrix element, with its type and its frames.
import type { DataSet, Element } from "../dicom/data-set";
import { itemsOf } from "../dicom/data-set";
import { Tag, keywordOf } from "../dicom/tags";
import { numbersOf, textOf } from "../dicom/values";
import type { NumberValue } from "../dicom/values";
import { IDENTITY, LAST_ROW_LIMIT, compose } from "../geometry/matrix4";
import type { Matrix4 } from "../geometry/matrix4";
import { measure } from "../geometry/measures";
import type { Measures } from "../geometry/measures";
import type { MatrixType } from "../geometry/nearest";
import { clip } from "../support/text";
import { USUAL_PLACES } from "./attributes";
import type { MatrixAttribute } from "./attributes";
import { enclosing, pathOf } from "./place";
import type { Place } from "./place";
import type { MatrixSummary } from "../report/report";

export const MATRIX_TYPES: readonly MatrixType[] = ["RIGID", "RIGID_SCALE", "AFFINE"];
/** A report shows this many values of a matrix that has too many. */
const SHOWN_VALUES = 32;

export interface Declaration {
  /** The attribute that states the type, if one does. */
  tag?: number;
  text: string | null;
  judgedAs: MatrixType | null;
}

/** One matrix element, ready for the rules. */
export interface StoredMatrix {
  place: Place;
  attribute: MatrixAttribute;
  path: string;
  clause: string;
  values: NumberValue[];
  /** For a table: why its cells do not make a 4×4 matrix. */
  misshapen?: string;
  declaration: Declaration;
  /** Present when the values are 16 numbers. */
  geometry?: { matrix: Matrix4; measures: Measures };
}

/** What stands beside (3006,00C6) in an item. */
export function declarationIn(dataSet: DataSet): Declaration {
  const matrixType = textOf(dataSet, Tag.FrameOfReferenceTransformationMatrixType);
  if (matrixType) {
    const judgedAs = MATRIX_TYPES.find((type) => type === matrixType.trim().toUpperCase());
    const tag = Tag.FrameOfReferenceTransformationMatrixType;
    return { tag, text: matrixType, judgedAs: judgedAs ?? "AFFINE" };
  }
  const text = textOf(dataSet, Tag.FrameOfReferenceTransformationType);
  if (!text) return { text: null, judgedAs: "AFFINE" };
  // CP-1213 equates HOMOGENEOUS with AFFINE, and leaves other terms open.
  const judgedAs = text === "HOMOGENEOUS" ? "AFFINE" : null;
  return { tag: Tag.FrameOfReferenceTransformationType, text, judgedAs };
}

export function toMatrix(values: readonly (number | null)[]): Matrix4 | undefined {
  return values.length === 16 && values.every((value) => value !== null) ? values : undefined;
}

/** Undefined for an empty element. */
export function readMatrix(
  place: Place,
  element: Element,
  attribute: MatrixAttribute,
): StoredMatrix | undefined {
  const values = numbersOf(element, attribute.vr);
  if (values.length === 0) return undefined;
  const typed = attribute.tag === Tag.FrameOfReferenceTransformationMatrix;
  const matrix = toMatrix(values.map(({ value }) => value));
  return {
    place,
    attribute,
    path: pathOf(place, attribute.tag),
    clause: (typed && USUAL_PLACES.get(place.sequenceTag)) || attribute.clause,
    values,
    declaration: typed ? declarationIn(place.dataSet) : { text: "RIGID", judgedAs: "RIGID" },
    geometry: matrix && { matrix, measures: measure(matrix) },
  };
}

/** The product of a Registration Sequence item's chain; undefined if any link is unusable. */
export function productOf(registration: DataSet): Matrix4 | undefined {
  const [matrixRegistration, ...others] = itemsOf(registration, Tag.MatrixRegistrationSequence);
  const links = matrixRegistration ? itemsOf(matrixRegistration, Tag.MatrixSequence) : [];
  if (links.length === 0 || others.length > 0) return undefined;
  let product: Matrix4 = IDENTITY;
  for (const link of links) {
    const element = link.elements.find((e) => e.tag === Tag.FrameOfReferenceTransformationMatrix);
    const matrix = toMatrix(numbersOf(element, "DS").map(({ value }) => value));
    if (!matrix) return undefined;
    product = compose(product, matrix);
    if (!product.every(Number.isFinite)) return undefined;
  }
  return product;
}

function actualTypeOf(measures: Measures, limit: number): MatrixType | "NOT_AFFINE" {
  if (measures.lastRow > LAST_ROW_LIMIT) return "NOT_AFFINE";
  if (measures.singular) return "AFFINE";
  if (measures.orthonormality <= limit && !measures.mirrored) return "RIGID";
  return measures.orthogonality <= limit ? "RIGID_SCALE" : "AFFINE";
}

function framesOf({ place, attribute }: StoredMatrix): { from: string; to: string } {
  const uid = (where: DataSet | undefined, tag: number, otherwise = attribute.from): string =>
    clip((where && textOf(where, tag)) || otherwise, 128);
  if (attribute.tag !== Tag.FrameOfReferenceTransformationMatrix) return attribute;
  const own = uid(place.root, Tag.FrameOfReferenceUID);
  const registration = enclosing(place, Tag.RegistrationSequence)?.dataSet;
  if (registration) {
    return { from: uid(registration, Tag.FrameOfReferenceUID, "the referenced images"), to: own };
  }
  // A deformable registration runs the other way: from the registered frame to the source.
  const deformable = enclosing(place, Tag.DeformableRegistrationSequence)?.dataSet;
  if (deformable) return { from: own, to: uid(deformable, Tag.SourceFrameOfReferenceUID) };
  return {
    from: uid(place.dataSet, Tag.RelatedFrameOfReferenceUID),
    to: uid(place.parent?.dataSet, Tag.FrameOfReferenceUID),
  };
}

export function summarise(stored: StoredMatrix, limit: number): MatrixSummary {
  const { declaration, geometry } = stored;
  const shown = stored.values.slice(0, SHOWN_VALUES);
  const { from, to } = framesOf(stored);
  return {
    path: stored.path,
    attribute: keywordOf(stored.attribute.tag),
    declaredType: declaration.text && clip(declaration.text, 64),
    judgedAs: geometry ? declaration.judgedAs : null,
    actualType: geometry ? actualTypeOf(geometry.measures, limit) : null,
    values: shown.map(({ value }) => value),
    ...(shown.some(({ value, flaw }) => value === null || flaw) && {
      storedValues: shown.map(({ text }) => clip(text, 32)),
    }),
    from,
    to,
  };
}

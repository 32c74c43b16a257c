// The rules on how a matrix's values and its type are written.
import { Tag } from "../../dicom/tags";
import type { NumberValue } from "../../dicom/values";
import { count, quote } from "../../support/text";
import { USUAL_PLACES } from "../attributes";
import { MATRIX_TYPES, declarationIn } from "../matrix";
import { pathOf } from "../place";
import type { Rule } from "../rule";
import { cellName } from "./wording";

const DS_CLAUSE = "PS3.5 6.2";

const COUNT_CAUSES: Record<number, string> = {
  1: "The values are not separated by backslashes.",
  9: "Only the 3x3 rotation was written.",
  12: "The 12 values of a 3x4 matrix were written, without the last row 0 0 0 1.",
};

interface Offenders {
  first: NumberValue;
  cells: number[];
  /** "The value at row 1, column 4" */
  subject: string;
  /** Counts the rest, as a sentence of its own. */
  others: string;
}

function offenders(
  values: NumberValue[],
  offends: (value: NumberValue) => boolean,
): Offenders | undefined {
  const first = values.find(offends);
  if (!first) return undefined;
  const all = values.flatMap((value, cell) => (offends(value) ? [cell] : []));
  const cell = values.indexOf(first);
  return {
    first,
    cells: all.filter((one) => one < 16),
    subject: values.length === 16 ? `The value at ${cellName(cell)}` : `Value ${cell + 1}`,
    others:
      all.length > 1 ? ` ${count(all.length - 1, "other is", "others are")} at fault too.` : "",
  };
}

function invalidCause(text: string): string | undefined {
  if (/^[+-]?\d*,\d+(e[+-]?\d+)?$/i.test(text)) {
    return "The software wrote a decimal comma, as its local number format does. Some readers take 12,5 as 12 and others as 125.";
  }
  return /nan|inf|#/i.test(text) ? "The calculation failed, and its result was saved." : undefined;
}

export const VALUE_RULES: Rule[] = [
  {
    id: "value-count",
    title: "A matrix does not have 16 values",
    severity: "error",
    clause: "PS3.6 Table 6-1",
    firesWhen:
      "A matrix does not have 16 values, or a dose report's table is not 4×4 or has gaps. Its geometry is then not judged.",
    advice: "Do not use the object: each reader will fill or cut the matrix in its own way.",
    checkValues: ({ values, misshapen }) =>
      values.length === 16 && !misshapen
        ? undefined
        : {
            message:
              misshapen ??
              `The matrix has ${count(values.length, "value")}, and a 4x4 matrix needs 16.`,
            measured: values.length,
            limit: 16,
            likelyCause: misshapen ? undefined : COUNT_CAUSES[values.length],
          },
  },
  {
    id: "value-invalid",
    title: "A value is not a number",
    severity: "error",
    clause: DS_CLAUSE,
    firesWhen:
      "A value is empty, not finite, or not a decimal string (`12,5`, `0x10`, `1 2`, `NaN`, `1e999`). Its matrix's geometry is then not judged.",
    advice:
      "Do not use the object: readers drop, repair or misread such a value, and give no warning.",
    checkValues({ values }) {
      const found = offenders(values, ({ value }) => value === null);
      if (!found) return undefined;
      const { text } = found.first;
      const fault = text ? `is ${quote(text)}, which is not a finite decimal number` : "is empty";
      const message = `${found.subject} ${fault}.${found.others}`;
      return { message, likelyCause: invalidCause(text), cells: found.cells, clause: DS_CLAUSE };
    },
  },
  {
    id: "value-encoding",
    title: "A value is written in a form that DICOM does not allow",
    severity: "warning",
    clause: DS_CLAUSE,
    firesWhen:
      "A number is clear, but has over 16 characters or is padded with TAB, NUL, CR or LF.",
    advice:
      "The geometry is still judged. A strict importer may refuse the object or cut the value.",
    checkValues({ values }) {
      const found = offenders(values, ({ flaw }) => flaw !== undefined);
      if (!found) return undefined;
      const { text, flaw } = found.first;
      const opening = `${found.subject}, ${quote(text)},`;
      const shared = { cells: found.cells, clause: DS_CLAUSE };
      if (flaw === "padding") {
        return {
          ...shared,
          message: `${opening} is padded with characters other than spaces.${found.others}`,
        };
      }
      return {
        ...shared,
        message: `${opening} has ${text.length} characters, and 16 are allowed.${found.others}`,
        measured: text.length,
        limit: 16,
        likelyCause: "A double-precision number was printed in full.",
      };
    },
  },
  {
    id: "type-missing",
    title: "A matrix has no type",
    severity: "error",
    clause: "PS3.3 C.20.2, C.20.3, C.8.8.5",
    firesWhen:
      "The type is absent or empty in a Matrix Sequence, a pre or post deformation sequence, or a Frame of Reference Relationship Sequence. The matrix is judged as AFFINE.",
    advice: "Have the object exported with its type: a reader cannot tell whether shapes are kept.",
    checkPlace(place) {
      const clause = USUAL_PLACES.get(place.sequenceTag);
      if (!clause || declarationIn(place.dataSet).text !== null) return [];
      const path = pathOf(place, Tag.FrameOfReferenceTransformationMatrix);
      return [{ path, clause, message: "The matrix has no type. It is judged as AFFINE." }];
    },
  },
  {
    id: "type-invalid",
    title: "A matrix has a type that is not allowed",
    severity: "error",
    clause: "PS3.3 C.20.2.1.2",
    firesWhen:
      "(0070,030C) is not RIGID, RIGID_SCALE or AFFINE. `rigid` is judged as RIGID, and anything unknown as AFFINE.",
    advice: "Have the object exported with one of the three types.",
    checkValues({ declaration: { tag, text, judgedAs } }) {
      if (tag !== Tag.FrameOfReferenceTransformationMatrixType) return undefined;
      if (MATRIX_TYPES.some((type) => type === text)) return undefined;
      return {
        message: `The type is ${quote(text ?? "")}, and only RIGID, RIGID_SCALE and AFFINE are allowed. It is judged as ${judgedAs}.`,
        likelyCause:
          text === "HOMOGENEOUS"
            ? "The RT Structure Set's term was used; here the word for it is AFFINE."
            : undefined,
      };
    },
  },
  {
    id: "type-nonstandard",
    title: "A matrix has a type that is not defined",
    severity: "warning",
    clause: "PS3.3 C.8.8.5.2",
    firesWhen: "(3006,00C4) is not HOMOGENEOUS. The geometry is shown but not judged.",
    advice: "Look up the term in the maker's conformance statement.",
    checkValues: ({ declaration: { text, judgedAs } }) =>
      judgedAs === null
        ? {
            message: `The type is ${quote(text ?? "")}. The standard defines only HOMOGENEOUS, so the geometry is not judged.`,
            clause: "PS3.3 C.8.8.5.2",
          }
        : undefined,
  },
];

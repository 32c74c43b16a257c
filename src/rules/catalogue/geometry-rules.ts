// The rules on what a matrix's numbers do.
import { mostReversedAxis } from "../../geometry/decompose";
import { IDENTITY, LAST_ROW_LIMIT, SINGULAR_LIMIT } from "../../geometry/matrix4";
import { scalesRows } from "../../geometry/measures";
import { figure } from "../../support/text";
import type { TypedMatrix, Observation, Rule } from "../rule";
import * as words from "./wording";

const CLAUSE = "PS3.3 C.20.2.1.2";

/** The measure that a type is held to. AFFINE has none. */
function ownMeasure({ type, measures }: TypedMatrix): number {
  if (type === "AFFINE") return 0;
  if (type === "RIGID") return measures.orthonormality;
  // Collapsed axes are as far from a right angle as axes can be.
  return measures.singular ? 1 : measures.orthogonality;
}

function isSlightlyOff(judged: TypedMatrix): boolean {
  return ownMeasure(judged) > judged.tolerance && ownMeasure(judged) <= judged.limit;
}

function distorted(judged: TypedMatrix, bound: "limit" | "tolerance"): Observation {
  const measured = ownMeasure(judged);
  const { text, displacementMm } = words.consequence(judged);
  const miss =
    judged.type === "RIGID"
      ? `being perpendicular unit vectors by ${figure(measured)} (the largest element of AᵀA − I)`
      : `being perpendicular by ${figure(measured)} (the largest cosine between two of them)`;
  const allowed = bound === "limit" ? "is allowed" : "passes without a warning";
  const size = `Its axes miss ${miss}; up to ${judged[bound]} ${allowed}.`;
  return {
    message: `${words.claim(judged)}, but it ${words.distortion(judged)}. ${text} ${size}`,
    measured,
    limit: judged[bound],
    displacementMm,
    likelyCause:
      bound === "limit"
        ? words.distortionCause(judged, measured)
        : words.roundingCause(judged.matrix, measured),
    cells: words.offendingCells(judged, judged[bound]),
  };
}

function lastRowFacts({ matrix, measures }: TypedMatrix, limit: number): Observation {
  const row = matrix.slice(12).map((value) => figure(value, 10));
  return {
    message: `The last row is ${row.join(" ")}, not 0 0 0 1`,
    measured: measures.lastRow,
    limit,
    cells: [12, 13, 14, 15].filter((i) => Math.abs((matrix[i] ?? 0) - (IDENTITY[i] ?? 0)) > limit),
  };
}

function mirror(judged: TypedMatrix, opening: string): Observation {
  return {
    message: `${opening} it mirrors the patient: ${words.mirrorEffect(judged.matrix)}.`,
    measured: judged.measures.relativeDeterminant,
    limit: 0,
    likelyCause:
      "The sign of one axis was changed, as when a left-handed coordinate system or a reversed slice order is not converted.",
    cells: words.LINEAR_CELLS.filter((cell) => cell % 4 === mostReversedAxis(judged.matrix)),
  };
}

export const GEOMETRY_RULES: Rule[] = [
  {
    id: "last-row",
    title: "The last row is not 0 0 0 1",
    severity: "error",
    clause: CLAUSE,
    firesWhen: "An element of the last row is more than 1e-6 from 0 0 0 1, whatever the type.",
    advice: "Do not use the object. Export it again, and tell the maker of the software.",
    geometry: {
      fires: ({ measures }) => measures.lastRow > LAST_ROW_LIMIT,
      describe(judged) {
        const facts = lastRowFacts(judged, LAST_ROW_LIMIT);
        const size = `A value of that row is off by ${figure(judged.measures.lastRow)}; up to ${LAST_ROW_LIMIT} is allowed.`;
        return {
          ...facts,
          message: `${facts.message}. ${words.LAST_ROW_EFFECT} ${size}`,
          likelyCause: words.lastRowCause(judged.matrix),
        };
      },
    },
  },
  {
    id: "not-orthonormal",
    title: "A rigid matrix scales or shears",
    severity: "error",
    clause: CLAUSE,
    firesWhen:
      "The axes of a RIGID matrix are not perpendicular unit vectors: the largest element of AᵀA − I is above `limit`. A is the upper-left 3×3 of the matrix.",
    advice:
      "Software that treats this matrix as rigid will put anatomy in the wrong place. Have the object made again with a rigid matrix. If a registration is meant to scale or shear, export it as RIGID_SCALE or AFFINE.",
    geometry: {
      fires: (judged) => judged.type === "RIGID" && ownMeasure(judged) > judged.limit,
      describe: (judged) => distorted(judged, "limit"),
    },
  },
  {
    id: "not-orthogonal",
    title: "A scaling matrix shears or flattens",
    severity: "error",
    clause: CLAUSE,
    firesWhen:
      "A RIGID_SCALE matrix is singular, or its axes are not perpendicular: the largest cosine between two columns is above `limit`, and so is the largest between two rows.",
    advice: "Repeat the registration without shear, or have it exported as AFFINE.",
    geometry: {
      fires: (judged) => judged.type === "RIGID_SCALE" && ownMeasure(judged) > judged.limit,
      describe: (judged) => distorted(judged, "limit"),
    },
  },
  {
    id: "reflection",
    title: "A rigid matrix mirrors the patient",
    severity: "error",
    clause: CLAUSE,
    firesWhen: "A RIGID matrix is not singular and has a negative determinant.",
    advice: "Do not use the object. Check left and right in everything that was derived from it.",
    geometry: {
      fires: ({ type, measures }) => type === "RIGID" && measures.mirrored,
      describe: (judged) => mirror(judged, `${words.claim(judged)}, but`),
    },
  },
  {
    id: "imprecise",
    title: "A matrix is slightly inexact",
    severity: "warning",
    clause: CLAUSE,
    firesWhen:
      "A matrix misses its type by more than `tolerance`, but by no more than `limit`. Or its last row is not exactly 0 0 0 1, but is within 1e-6 of that.",
    advice:
      "Compare the distance in millimetres with your own tolerances. A strict importer may refuse the object.",
    geometry: {
      fires: (judged) =>
        isSlightlyOff(judged) ||
        (judged.measures.lastRow > 0 && judged.measures.lastRow <= LAST_ROW_LIMIT),
      describe(judged) {
        if (isSlightlyOff(judged)) return distorted(judged, "tolerance");
        const facts = lastRowFacts(judged, 0);
        const { text, displacementMm } = words.consequence({ ...judged, type: "AFFINE" });
        return {
          ...facts,
          message: `${facts.message}, though within ${LAST_ROW_LIMIT} of it. ${text}`.trim(),
          displacementMm,
          likelyCause:
            "The software inverted or multiplied 4x4 matrices, which left a rounding error.",
        };
      },
    },
  },
  {
    id: "mirrored",
    title: "A matrix mirrors the patient",
    severity: "warning",
    clause: CLAUSE,
    firesWhen: "A RIGID_SCALE or AFFINE matrix is not singular and has a negative determinant.",
    advice:
      "The standard allows this, but it is seldom meant. Check left and right in the fused images.",
    geometry: {
      fires: ({ type, measures }) => type !== "RIGID" && measures.mirrored,
      describe: (judged) => mirror(judged, `The type ${judged.type} allows this matrix, but`),
    },
  },
  {
    id: "singular",
    title: "A matrix flattens the patient",
    severity: "warning",
    clause: CLAUSE,
    firesWhen: "The determinant's size is at most 1e-6 times the product of the column lengths.",
    advice: "The matrix cannot map a volume. Repeat the registration.",
    geometry: {
      fires: ({ measures }) => measures.singular,
      describe: ({ measures }) => ({
        message: `The matrix is singular: ${words.FLAT_EFFECT}.`,
        measured: Math.abs(measures.relativeDeterminant),
        limit: SINGULAR_LIMIT,
        cells: words.LINEAR_CELLS,
      }),
    },
  },
  {
    id: "scale-order",
    title: "A matrix scales after it rotates",
    severity: "info",
    clause: "PS3.17 Annex P",
    firesWhen: "A RIGID_SCALE matrix has orthogonal rows but not orthogonal columns.",
    advice:
      "Nothing needs to be done. The scale is applied after the rotation. The standard describes both orders, so both pass.",
    geometry: {
      fires: ({ type, measures, tolerance, limit }) =>
        type === "RIGID_SCALE" && scalesRows(measures, tolerance, limit),
      describe: ({ measures }) => ({
        message:
          "The matrix rotates and then scales, so its rows are at right angles and its columns are not. An importer that tests only the columns may refuse it.",
        measured: measures.columnOrthogonality,
        clause: "PS3.17 Annex P",
      }),
    },
  },
];

import { mostReversedAxis } from "../../geometry/decompose";
import { IDENTITY, LAST_ROW_LIMIT, SINGULAR_LIMIT } from "../../geometry/matrix4";
import { scalesRows } from "../../geometry/measures";
import { figure } from "../../support/text";
import type { Judged, Observation, Rule } from "../rule";
import * as words from "./wording";

const CLAUSE = "PS3.3 C.20.2.1.2";

/** The measure that a type is held to. AFFINE has none. */
function ownMeasure({ type, measures }: Judged): number {
  if (type === "AFFINE") return 0;
  if (type === "RIGID") return measures.orthonormality;
  // Collapsed axes are as far from a right angle as axes can be.
  return measures.singular ? 1 : measures.orthogonality;
}

function isSlightlyOff(judged: Judged): boolean {
  return ownMeasure(judged) > judged.tolerance && ownMeasure(judged) <= judged.limit;
}

function distorted(judged: Judged, bound: "limit" | "tolerance"): Observation {
  const measured = ownMeasure(judged);
  const { text, displacementMm } = words.consequence(judged);
  const size = `The departure measures ${figure(measured)}; the ${bound} is ${judged[bound]}.`;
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

function lastRowFacts({ matrix, measures }: Judged, limit: number): Observation {
  const row = matrix.slice(12).map((value) => figure(value, 10));
  return {
    message: `The last row is ${row.join(" ")}, not 0 0 0 1`,
    measured: measures.lastRow,
    limit,
    cells: [12, 13, 14, 15].filter((i) => Math.abs((matrix[i] ?? 0) - (IDENTITY[i] ?? 0)) > limit),
  };
}

function mirror(judged: Judged, opening: string): Observation {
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
        const size = `It is off by ${figure(judged.measures.lastRow)}; the limit is ${LAST_ROW_LIMIT}.`;
        return {
          ...facts,
          message: `${facts.message}: ${words.LAST_ROW_EFFECT}. ${size}`,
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
    firesWhen: "A RIGID matrix scales or shears: the largest element of AᵀA − I is above `limit`.",
    advice:
      "Software that takes it for rigid will misplace anatomy. Have the matrix made again as rigid; a registration may instead be exported with its true type.",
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
      "A RIGID_SCALE matrix is singular, or shears: the same measure is above `limit` both on unit-length columns and on unit-length rows.",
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
      "The type's own measure is above `tolerance` and within `limit`, or the last row is inexact but within 1e-6.",
    advice:
      "Weigh the distance against your own tolerances. A strict importer may refuse the object.",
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
          likelyCause: "Rounding noise from a general 4x4 inversion or product.",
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
    advice: "This is legal but seldom meant. Check left and right in the fused images.",
    geometry: {
      fires: ({ type, measures }) => type !== "RIGID" && measures.mirrored,
      describe: (judged) => mirror(judged, `Legal for ${judged.type}, but`),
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
    advice: "Nothing to mend: the annex tests the columns, yet its own recipe builds this form.",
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

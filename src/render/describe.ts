// The facts about a matrix that both `explain` and the review page show.
import { decompose } from "../geometry/decompose";
import type { Vector3 } from "../geometry/matrix3";
import { LAST_ROW_LIMIT, lastRowError } from "../geometry/matrix4";
import type { Matrix4 } from "../geometry/matrix4";
import { nearestValid } from "../geometry/nearest";
import type { Nearest } from "../geometry/nearest";
import { toMatrix } from "../rules/matrix";
import type { Finding, Identity, MatrixSummary, Report, RuleSet } from "../report/report";

export function decimal(value: number, places: number): string {
  if (Math.abs(value) >= 1e9) return value.toExponential(places);
  const text = value.toFixed(places);
  return Number(text) === 0 ? text.replace("-", "") : text;
}

/** A value to six places, or to its own size if that would show a nonzero one as zero. */
export function cellText(value: number): string {
  return value !== 0 && Math.abs(value) < 5e-7 ? value.toExponential(1) : decimal(value, 6);
}

export function cellTexts({ values, storedValues }: MatrixSummary): string[] {
  return values.map((value, i) =>
    value === null ? storedValues?.[i] || "(empty)" : cellText(value),
  );
}

export function softwareOf({
  manufacturer,
  model,
  softwareVersion,
}: Pick<Identity, "manufacturer" | "model" | "softwareVersion">): string {
  return (
    [...new Set([manufacturer, model, softwareVersion])].filter(Boolean).join(" ") ||
    "unnamed software"
  );
}

export function findingsOn(matrix: MatrixSummary, report: Report): Finding[] {
  return report.findings.filter((finding) => finding.path === matrix.path);
}

export function findingsOffMatrices({ findings, matrices }: Report): Finding[] {
  const paths = new Set(matrices.map((matrix) => matrix.path));
  return findings.filter((finding) => !paths.has(finding.path));
}

/** Labelled lines: translation, rotation, scales and shear. Empty for a bad last row. */
export function motionOf(matrix: Matrix4, ruleSet: RuleSet): [label: string, text: string][] {
  if (lastRowError(matrix) > LAST_ROW_LIMIT) return [];
  const { translationMm, rotationDegrees, scales, shearDegrees, scaleOrder, mirrored } = decompose(
    matrix,
    ruleSet,
  );
  const triple = (v: Vector3, places: number, names = ["x", "y", "z"]): string =>
    v.map((value, i) => `${names[i]} ${decimal(value, places)}`).join(", ");
  return [
    ["Translation", `${triple(translationMm, 2)} mm`],
    [
      "Rotation",
      rotationDegrees
        ? `${triple(rotationDegrees, 2)} degrees (right-handed, about the fixed x, then y, then z axis)`
        : "none can be given: the matrix is singular",
    ],
    [
      "Scales",
      `${triple(scales, 4)} (lengths of the ${scaleOrder}${mirrored ? "; a negative one mirrors" : ""})`,
    ],
    ["Shear", `${triple(shearDegrees, 2, ["xy", "xz", "yz"])} degrees from a right angle`],
  ];
}

export function typesOf({ attribute, declaredType, judgedAs, actualType }: MatrixSummary): string {
  const actual = actualType === "NOT_AFFINE" ? "not even AFFINE" : actualType;
  return [
    declaredType === null
      ? "none declared"
      : `${attribute === "FrameOfReferenceTransformationMatrix" ? "declared" : "must be"} ${declaredType}`,
    judgedAs === null
      ? "geometry not judged"
      : judgedAs !== declaredType && `judged as ${judgedAs}`,
    actual && `the numbers are ${actual}`,
  ]
    .filter(Boolean)
    .join("; ");
}

export function nearestTo({ values, judgedAs }: MatrixSummary): Nearest | undefined {
  const matrix = toMatrix(values);
  return matrix && judgedAs ? nearestValid(matrix, judgedAs) : undefined;
}

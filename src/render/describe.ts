// The facts about a matrix that both `explain` and the review page show.
import { decompose } from "../geometry/decompose";
import type { Vector3 } from "../geometry/matrix3";
import { LAST_ROW_LIMIT, lastRowError } from "../geometry/matrix4";
import type { Matrix4 } from "../geometry/matrix4";
import { nearestValid } from "../geometry/nearest";
import type { Nearest } from "../geometry/nearest";
import { totalRotation } from "../geometry/rotation";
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

function triple(v: Vector3, places: number, names = ["x", "y", "z"]): string {
  return v.map((value, i) => `${names[i]} ${decimal(value, places)}`).join(", ");
}

const PLACES_OF_AN_AXIS = 3;
/** Beyond this, three turns no longer read as the pitch, roll and yaw that they are. */
const LARGEST_TURN_IN_PARTS = 90;

/** The whole angle and its axis. Only a small turn about a slanting axis is also given in parts. */
function rotationLines(matrix: Matrix4, parts: Vector3 | null): [string, string][] {
  if (!parts) return [["Rotation", "none can be given: the matrix is singular"]];
  const inParts = `${triple(parts, 2)} degrees (right-handed, about the fixed x, then y, then z axis)`;
  const total = totalRotation(matrix);
  // A mirror has no axis.
  if (!total) return [["Rotation", inParts]];
  const angle = decimal(total.angleDegrees, 2);
  if (!total.axis || Number(angle) === 0) return [["Rotation", "none"]];
  const axis = total.axis.map((value) => decimal(value, PLACES_OF_AN_AXIS));
  const along = axis.flatMap((value, i) => (Number(value) === 0 ? [] : i));
  const [only = 0] = along;
  if (along.length === 1) {
    const sign = Number(axis[only]) < 0 && Number(angle) < 180 ? "-" : "";
    return [["Rotation", `${sign}${angle} degrees about the ${"xyz"[only]} axis (right-handed)`]];
  }
  const whole = `${angle} degrees about the axis ${triple(total.axis, PLACES_OF_AN_AXIS)} (right-handed)`;
  const lines: [string, string][] = [["Rotation", whole]];
  return total.angleDegrees < LARGEST_TURN_IN_PARTS ? [...lines, ["In parts", inParts]] : lines;
}

/** Labelled lines: translation, rotation, scales and shear. Empty for a bad last row. */
export function motionOf(matrix: Matrix4, ruleSet: RuleSet): [label: string, text: string][] {
  if (lastRowError(matrix) > LAST_ROW_LIMIT) return [];
  const { translationMm, rotationDegrees, scales, shearDegrees, scaleOrder, mirrored } = decompose(
    matrix,
    ruleSet,
  );
  return [
    ["Translation", `${triple(translationMm, 2)} mm`],
    ...rotationLines(matrix, rotationDegrees),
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

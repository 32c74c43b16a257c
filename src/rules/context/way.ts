// The matrix between two frames, through as many registrations as it takes.
import { findWay } from "../../geometry/frame-ways";
import type { Edge, Step } from "../../geometry/frame-ways";
import type { Matrix4 } from "../../geometry/matrix4";
import { UserError } from "../../support/errors";
import { contentsOf, inTextOrder } from "./frame-contents";
import { isSharedFrame } from "./registration";
import type { RegistrationSummary } from "./registration";
import type { SeriesSummary } from "./series";
import { DEFAULT_THRESHOLDS } from "../../report/thresholds";
import { millimetres } from "./wording";

export interface RegistrationEdge extends Edge {
  source: string;
  sopInstanceUid: string;
  path: string;
}

export interface FoundWay {
  matrix: Matrix4;
  steps: Step<RegistrationEdge>[];
}

export class NoWayError extends UserError {}

const FRAMES_NAMED = 20;

export function stepName({ from, to, edge, inverted }: Step<RegistrationEdge>): string {
  return `from ${from} to ${to} by ${inverted ? "the inverse of " : ""}${edge.path} in ${edge.source}`;
}

function edgesOf({
  report,
  frameOfReferenceUid: to,
  items,
}: RegistrationSummary): RegistrationEdge[] {
  const { source, sopInstanceUid } = report;
  return items.flatMap(({ frameOfReferenceUid: from, matrices, path }) =>
    matrices && from && to && from !== to
      ? [{ from, to, matrix: matrices.movingToFixed, source, sopInstanceUid, path }]
      : [],
  );
}

/** Throws a UserError if there is no way, or if two ways are more than `agreementMm` apart. */
export function wayBetween(
  gathered: { registrations: readonly RegistrationSummary[]; series: readonly SeriesSummary[] },
  from: string,
  to: string,
  agreementMm = DEFAULT_THRESHOLDS.agreementMm,
): FoundWay {
  const { registrations, series } = gathered;
  const named = new Set(
    registrations.flatMap((one) => [one, ...one.items].map((part) => part.frameOfReferenceUid)),
  );
  named.delete("");
  const unknown = [from, to].find((frame) => !named.has(frame));
  if (unknown !== undefined) {
    const some = [...named].slice(0, FRAMES_NAMED).join(", ") || "none";
    const more = named.size > FRAMES_NAMED ? `, and ${named.size - FRAMES_NAMED} more` : "";
    throw new UserError(`No registration names frame ${unknown}. The frames are: ${some}${more}`);
  }
  const edges = registrations
    .flatMap(edgesOf)
    .sort((a, b) => inTextOrder(a.sopInstanceUid, b.sopInstanceUid));
  const { centre } = contentsOf(series.filter((one) => one.frameOfReferenceUid === from));
  const way = findWay(edges, from, to, {
    toleranceMm: agreementMm,
    centre,
    isEndOnly: isSharedFrame,
  });
  if (way.kind === "found") return { matrix: way.matrix, steps: way.steps };
  if (way.kind === "none") {
    throw new NoWayError(
      `No way leads from frame ${from} to frame ${to}. A way cannot use a deformable registration or a matrix with an error, or pass through a frame that all patients share`,
    );
  }
  const [first, second] = way.ways.map((steps) => steps.map(stepName).join(", then "));
  throw new UserError(
    `Two ways disagree by ${millimetres(way.distanceMm)}; up to ${agreementMm} mm is allowed. One goes ${first}. The other goes ${second}. Give only the registrations that you mean to use`,
  );
}

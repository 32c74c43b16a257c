// Picks the two series whose pixels a link should align.
import type { Matrix4 } from "../../geometry/matrix4";
import { AtHand, connectionsOf, isLink } from "./at-hand";
import type { Gathered } from "./compare";
import type { RegistrationSummary } from "./registration";
import type { SeriesSummary } from "./series";

export interface SeriesPair {
  /** The link's item: RegistrationSequence[1]. */
  path: string;
  movingToFixed: Matrix4;
  /** Undefined where the frame has no volume at hand. */
  moving: SeriesSummary | undefined;
  fixed: SeriesSummary | undefined;
}

/** A scout in three planes is wide, and not every scanner marks it as a localizer. */
function isNoScout({ stacks }: SeriesSummary): boolean {
  return stacks.length < 3;
}

/** For each link: the largest volume that the items list in each frame, or else its largest. */
export function seriesPairsOf(registration: RegistrationSummary, atHand: AtHand): SeriesPair[] {
  const volumeIn = (frame: string, images: string[]): SeriesSummary | undefined => {
    const listed = new Set(images.flatMap((uid) => atHand.seriesOfImage(uid)));
    const { volumes } = atHand.frame(frame);
    return volumes.find((series) => listed.has(series)) ?? volumes.find(isNoScout) ?? volumes[0];
  };
  const own = registration.frameOfReferenceUid;
  const fixed = volumeIn(
    own,
    registration.items.flatMap((item) => (item.frameOfReferenceUid === own ? item.images : [])),
  );
  return connectionsOf(registration)
    .filter(isLink)
    .map(({ item, moving, movingToFixed }) => ({
      path: item.path,
      movingToFixed,
      moving: volumeIn(moving, item.images),
      fixed,
    }));
}

/** The same for one of the gathered registrations, with only its own scope at hand. */
export function seriesPairsIn(
  { series, scopeOf }: Gathered,
  registration: RegistrationSummary,
): SeriesPair[] {
  const { studies } = scopeOf?.(registration) ?? {};
  const scope = studies && new Set([registration.report.studyInstanceUid, ...studies]);
  return seriesPairsOf(registration, new AtHand([registration], series, undefined, scope));
}

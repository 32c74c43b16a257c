// The rule on three registrations that should lead round in a ring.
import { placementDistanceMm, placementOf } from "../../geometry/distance";
import { compose } from "../../geometry/matrix4";
import { isSameObject, mappingFrom } from "./at-hand";
import type { AtHand, Link } from "./at-hand";
import type { ContextRule, Subject } from "./context-rule";
import type { RegistrationSummary } from "./registration";
import {
  INVOLVED_LISTED,
  NO_LINK,
  framesName,
  involvedRegistration,
  millimetres,
  tenths,
} from "./wording";

/** A ring with more choices of links than this is left alone. */
const CHOICES_IN_A_RING = 1_000_000;

interface Ring {
  /** With the best choice of links, or the first that closes it. */
  missMm: number | undefined;
  /** Undefined where `missMm` is defined. */
  reason?: string;
  /** A few objects of each side. */
  members: RegistrationSummary[];
}

const measured = new WeakMap<AtHand, Map<string, Ring>>();

/** How far the way through `via` lands from the direct way, about the centre of `start`. */
function missFrom(start: string, via: string, end: string, subject: Subject): number {
  const { atHand, thresholds } = subject;
  const { centre } = atHand.frame(start);
  const direct = atHand
    .linksBetween(start, end)
    .map((link) => placementOf(mappingFrom(link, start), centre));
  let best = Infinity;
  for (const first of atHand.linksBetween(start, via)) {
    for (const second of atHand.linksBetween(via, end)) {
      const way = compose(mappingFrom(first, start), mappingFrom(second, via));
      const placement = placementOf(way, centre);
      for (const other of direct) best = Math.min(best, placementDistanceMm(placement, other));
      if (best <= thresholds.loopMm) return best;
    }
  }
  return best;
}

function measureRing(frames: string[], subject: Subject): Ring {
  const { atHand } = subject;
  const turns = frames.map((start, i) => {
    const [via = "", end = ""] = [frames[(i + 1) % 3], frames[(i + 2) % 3]];
    return { start, via, end, links: atHand.linksBetween(start, via) };
  });
  const someOf = (links: readonly Link[]): RegistrationSummary[] =>
    links.slice(0, INVOLVED_LISTED / 2).map(({ registration }) => registration);
  const members = [...new Set(turns.flatMap(({ links }) => someOf(links)))];
  const unmeasured = (reason: string): Ring => ({ missMm: undefined, reason, members });
  const named = `the ring of frames ${frames.join(", ")}`;
  const withVolume = turns.filter(({ start }) => atHand.frame(start).volumes.length > 0);
  if (withVolume.length === 0) return unmeasured(`No volume is at hand in ${named}.`);
  if (turns.reduce((choices, { links }) => choices * links.length, 1) > CHOICES_IN_A_RING)
    return unmeasured(`There are too many registrations to compare in ${named}.`);
  // The patient is seen in each of these frames, and the ring is open only if it misses in all.
  let missMm = Infinity;
  for (const { start, via, end } of withVolume)
    if (missMm > subject.thresholds.loopMm)
      missMm = Math.min(missMm, missFrom(start, via, end, subject));
  return { missMm, members };
}

/** Each ring is measured once, for all the registrations on it. */
function ringOf(frames: string[], subject: Subject): Ring {
  const rings = measured.get(subject.atHand) ?? new Map<string, Ring>();
  measured.set(subject.atHand, rings);
  const key = frames.sort().join("\\");
  const ring = rings.get(key) ?? measureRing(frames, subject);
  rings.set(key, ring);
  return ring;
}

/** The frames that are linked to both ends of a link. */
function thirdFrames({ moving, fixed }: Link, atHand: AtHand): string[] {
  const [a, b] = [atHand.neighboursOf(moving), atHand.neighboursOf(fixed)];
  const isLinked = (from: string, to: string): boolean => atHand.linksBetween(from, to).length > 0;
  return [...(a.size < b.size ? a : b).keys()]
    .filter((third) => isLinked(moving, third) && isLinked(fixed, third))
    .sort();
}

export const loopOpen: ContextRule = {
  id: "loop-open",
  title: "A ring of registrations does not close",
  severity: "warning",
  clause: "PS3.3 C.20.2.1.1",
  firesWhen:
    "Registrations link three frames in a ring, one frame has a volume, and the way round misses by more than 20 mm (a setting) even with the best choice of matrices.",
  advice:
    "At least one registration on the ring is wrong, or they were made for different anatomy. Look at the fused images of each.",
  compare(subject, outcome) {
    const { registration, links, atHand, thresholds } = subject;
    if (links.length === 0) outcome.notCompared(NO_LINK);
    // An object can have two links on one ring, and hears of it once.
    const seen = new Set<Ring>();
    for (const link of links) {
      const thirds = thirdFrames(link, atHand);
      if (thirds.length === 0)
        outcome.notCompared(`No ring of three frames runs through ${framesName(link)}.`);
      for (const third of thirds) {
        const ring = ringOf([link.moving, link.fixed, third], subject);
        if (seen.has(ring)) continue;
        seen.add(ring);
        const { missMm, reason = "", members } = ring;
        const others = members.filter((other) => !isSameObject(other, registration));
        if (missMm === undefined) outcome.notCompared(reason);
        if (missMm === undefined || others.length === 0) continue;
        for (const other of others) outcome.compared(other);
        if (missMm <= thresholds.loopMm) continue;
        const hasRoom = outcome.found({
          path: link.item.path,
          message: `Other registrations also join ${framesName(link)} by way of frame ${third}. The way round this ring misses its start by ${millimetres(missMm)} at best; up to ${thresholds.loopMm} mm is allowed.`,
          measured: tenths(missMm),
          limit: thresholds.loopMm,
          likelyCause: "One registration on the ring is inverted, or was made for other images.",
          involves: others.slice(0, INVOLVED_LISTED).map(involvedRegistration),
        });
        if (!hasRoom) return;
      }
    }
  },
};

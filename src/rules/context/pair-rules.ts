// The rules on two registrations that link the same two frames.
import { placementDistanceMm, placementOf } from "../../geometry/distance";
import type { Placement } from "../../geometry/distance";
import type { Vector3 } from "../../geometry/matrix3";
import { count } from "../../support/text";
import { isSameObject, mappingFrom } from "./at-hand";
import type { Link } from "./at-hand";
import type { ContextRule, Outcome, Subject } from "./context-rule";
import { addTo } from "./frame-contents";
import type { RegistrationSummary } from "./registration";
import {
  INVOLVED_LISTED,
  NO_LINK,
  framesName,
  involvedRegistration,
  millimetres,
  tenths,
} from "./wording";

const CLAUSE = "PS3.3 C.20.2.1.1";
/** Bounds the work where a writer gave the same two UIDs to a great many registrations. */
const LINKS_IN_A_PAIR = 256;

/** Where a link, and its inverse taken for the link, put the cube about a frame's centre. */
interface Placements {
  centre: Vector3;
  stated: Placement;
  inverse: Placement;
}

const placed = new WeakMap<Link, { moving?: Placements; fixed?: Placements }>();

function placementsOf(link: Link, frame: string, centre: Vector3): Placements {
  let known = placed.get(link);
  if (!known) placed.set(link, (known = {}));
  const [side, far] =
    frame === link.moving ? (["moving", link.fixed] as const) : (["fixed", link.moving] as const);
  const cached = known[side];
  if (cached?.centre === centre) return cached;
  return (known[side] = {
    centre,
    stated: placementOf(mappingFrom(link, frame), centre),
    inverse: placementOf(mappingFrom(link, far), centre),
  });
}

/** How far apart two links are, both taken out of `frame`. */
function apartMm(a: Link, b: Link, frame: string, { atHand }: Subject): number {
  const { centre } = atHand.frame(frame);
  return placementDistanceMm(
    placementsOf(a, frame, centre).stated,
    placementsOf(b, frame, centre).stated,
  );
}

/** Calls `visit` for each link with the links of other objects between its frames, by object. */
function forEachLink(
  { links, atHand }: Subject,
  outcome: Outcome,
  visit: (link: Link, others: Map<RegistrationSummary, Link[]>) => boolean,
): void {
  if (links.length === 0) outcome.notCompared(NO_LINK);
  for (const link of links) {
    const all = atHand.linksBetween(link.moving, link.fixed);
    const others = new Map<RegistrationSummary, Link[]>();
    for (const other of all.slice(0, LINKS_IN_A_PAIR))
      if (!isSameObject(other.registration, link.registration))
        addTo(others, other.registration, other);
    for (const other of others.keys()) outcome.compared(other);
    if (all.length > LINKS_IN_A_PAIR) {
      outcome.notCompared(
        `Only ${LINKS_IN_A_PAIR} of the ${count(all.length, "matrix", "matrices")} between ${framesName(link)} were compared.`,
      );
    } else if (others.size === 0) {
      outcome.notCompared(`No other registration at hand links ${framesName(link)}.`);
    }
    if (!visit(link, others)) return;
  }
}

interface Conflict {
  other: Link;
  apart: number;
  fromInverse: number;
}

/** Tried in the stored direction of each, so that both links get the same answer. */
function conflictOf(link: Link, other: Link, subject: Subject): Conflict | undefined {
  const { agreementMm, inverseConflictMm } = subject.thresholds;
  for (const frame of link.moving === other.moving ? [link.moving] : [link.moving, other.moving]) {
    const { centre } = subject.atHand.frame(frame);
    const [a, b] = [placementsOf(link, frame, centre), placementsOf(other, frame, centre)];
    const apart = placementDistanceMm(a.stated, b.stated);
    if (apart < inverseConflictMm) continue;
    const fromInverse = Math.min(
      placementDistanceMm(a.stated, b.inverse),
      placementDistanceMm(a.inverse, b.stated),
    );
    if (fromInverse <= agreementMm) return { other, apart, fromInverse };
  }
  return undefined;
}

/** An object may hold several matrices for one pair. It agrees with a link if any of them does. */
function agrees(link: Link, candidates: Link[], subject: Subject): boolean {
  return candidates.some(
    (one) => apartMm(link, one, link.moving, subject) <= subject.thresholds.agreementMm,
  );
}

/** The first conflict with the links of one other registration. */
function conflictWith(link: Link, theirs: Link[], subject: Subject): Conflict | undefined {
  const own = subject.links.filter(({ moving }) => moving === link.moving);
  for (const other of theirs) {
    const conflict = conflictOf(link, other, subject);
    if (conflict && !agrees(link, theirs, subject) && !agrees(other, own, subject)) return conflict;
  }
  return undefined;
}

function andMore(total: number, verb: string): string {
  return total > 1 ? ` In all, ${total} registrations ${verb} in this way.` : "";
}

export const inverseConflict: ContextRule = {
  id: "inverse-conflict",
  title: "Another registration stores the opposite direction",
  severity: "warning",
  clause: CLAUSE,
  firesWhen:
    "Another registration links the same two frames. The two are 10 mm or more apart, but one is within 2 mm of the other's inverse. Both distances are settings.",
  advice:
    "One of the two stores the inverse of what was meant. Look at the fused images of each to see which, and report it to the maker of that software.",
  compare(subject, outcome) {
    forEachLink(subject, outcome, (link, others) => {
      const conflicts = [...others.values()].flatMap(
        (theirs) => conflictWith(link, theirs, subject) ?? [],
      );
      const [first] = conflicts;
      if (!first) return true;
      return outcome.found({
        path: link.item.path,
        message: `Registration ${first.other.registration.report.sopInstanceUid} also links ${framesName(link)}. Taken in the same direction, the two are ${millimetres(first.apart)} apart, but one matches the inverse of the other to within ${millimetres(first.fromInverse)}.${andMore(conflicts.length, "conflict with it")}`,
        measured: tenths(first.apart),
        limit: subject.thresholds.inverseConflictMm,
        likelyCause: "One of the two programs writes the matrix from fixed to moving.",
        involves: conflicts
          .slice(0, INVOLVED_LISTED)
          .map(({ other }) => involvedRegistration(other.registration)),
      });
    });
  },
};

export const registrationsDiffer: ContextRule = {
  id: "registrations-differ",
  title: "Another registration of the same frames differs",
  severity: "info",
  clause: CLAUSE,
  firesWhen:
    "Another registration links the same two frames, and is more than 2 mm (a setting) from this one.",
  advice:
    "This is usual for an online and an offline match, or for matches on different anatomy. Make sure that the intended one is used.",
  compare(subject, outcome) {
    const limit = subject.thresholds.agreementMm;
    const warnsOfConflicts =
      subject.registration.report.ruleSet.severities[inverseConflict.id] !== "off";
    forEachLink(subject, outcome, (link, others) => {
      const differing: { other: RegistrationSummary; apart: number }[] = [];
      for (const [other, theirs] of others) {
        const apart = Math.min(...theirs.map((one) => apartMm(link, one, link.moving, subject)));
        // A conflict has its own finding, beside which "this is usual" would mislead.
        if (apart > limit && !(warnsOfConflicts && conflictWith(link, theirs, subject)))
          differing.push({ other, apart });
      }
      const [furthest] = differing.sort((a, b) => b.apart - a.apart);
      if (!furthest) return true;
      return outcome.found({
        path: link.item.path,
        message: `Registration ${furthest.other.report.sopInstanceUid} also links ${framesName(link)}, and puts the patient ${millimetres(furthest.apart)} from where this one does. Up to ${limit} mm counts as agreement.${andMore(differing.length, "differ from it")}`,
        measured: tenths(furthest.apart),
        limit,
        involves: differing
          .slice(0, INVOLVED_LISTED)
          .map(({ other }) => involvedRegistration(other)),
      });
    });
  },
};

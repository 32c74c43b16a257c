// The way from one frame to another through a graph of mappings.
import { ORIGIN, mappingDistanceMm } from "./distance";
import type { Vector3 } from "./matrix3";
import { IDENTITY, compose, invert } from "./matrix4";
import type { Matrix4 } from "./matrix4";

/** An invertible mapping between two frames. */
export interface Edge {
  from: string;
  to: string;
  matrix: Matrix4;
}

export interface Step<E> {
  edge: E;
  from: string;
  to: string;
  /** Whether the step runs against the edge, and so uses its inverse. */
  inverted: boolean;
}

export type Way<E> =
  | { kind: "found"; matrix: Matrix4; steps: Step<E>[] }
  | { kind: "none" }
  /** Both ways join the same two frames, which may be only a part of the whole way. */
  | { kind: "disagree"; ways: [Step<E>[], Step<E>[]]; distanceMm: number };

export interface WayOptions {
  /** Two ways that are further apart than this disagree. */
  toleranceMm: number;
  /** The point of the first frame about which distances are measured. */
  centre?: Vector3;
  /** Frames that may begin or end a way, but that no way passes through. */
  isEndOnly?: (frame: string) => boolean;
}

/** A frame in the tree of shortest ways. `matrix` maps the first frame to it. */
interface Reached<E> {
  matrix: Matrix4;
  depth: number;
  arrival?: { step: Step<E>; previous: Reached<E> };
}

/** An edge outside the tree: a second way between two frames. */
interface Detour<E> {
  ways: [Step<E>[], Step<E>[]];
  distanceMm: number;
}

function stepsByFrame<E extends Edge>(edges: readonly E[]): Map<string, Step<E>[]> {
  const steps = new Map<string, Step<E>[]>();
  for (const edge of edges) {
    for (const inverted of [false, true]) {
      const [from, to] = inverted ? [edge.to, edge.from] : [edge.from, edge.to];
      if (!steps.has(from)) steps.set(from, []);
      steps.get(from)?.push({ edge, from, to, inverted });
    }
  }
  return steps;
}

/** The tree's ways to two frames, from the last frame that they share. */
function branches<E>(a: Reached<E>, b: Reached<E>): [Step<E>[], Step<E>[]] {
  const toA: Step<E>[] = [];
  const toB: Step<E>[] = [];
  while (a !== b) {
    if (a.arrival && a.depth >= b.depth) {
      toA.push(a.arrival.step);
      a = a.arrival.previous;
    } else if (b.arrival) {
      toB.push(b.arrival.step);
      b = b.arrival.previous;
    }
  }
  return [toA.reverse(), toB.reverse()];
}

/** A detour matters if it shares an edge with the way, or with another detour that matters. */
function detoursAlong<E>(way: Step<E>[], detours: Detour<E>[]): Set<Detour<E>> {
  const byEdge = new Map<E, Detour<E>[]>();
  for (const detour of detours) {
    for (const { edge } of detour.ways.flat()) {
      if (!byEdge.has(edge)) byEdge.set(edge, []);
      byEdge.get(edge)?.push(detour);
    }
  }
  const along = new Set<Detour<E>>();
  const edges = new Set(way.map(({ edge }) => edge));
  for (const edge of edges) {
    for (const detour of byEdge.get(edge) ?? []) {
      if (!along.has(detour)) for (const step of detour.ways.flat()) edges.add(step.edge);
      along.add(detour);
    }
  }
  return along;
}

/**
 * The way with the fewest steps. Every other way is made of that one and detours, so one check for
 * each edge stands in for a search of all ways.
 */
export function findWay<E extends Edge>(
  edges: readonly E[],
  from: string,
  to: string,
  { toleranceMm, centre = ORIGIN, isEndOnly = () => false }: WayOptions,
): Way<E> {
  const isOpen = (frame: string): boolean => frame === from || frame === to || !isEndOnly(frame);
  const leaving = stepsByFrame(edges.filter((edge) => isOpen(edge.from) && isOpen(edge.to)));
  const start: Reached<E> = { matrix: IDENTITY, depth: 0 };
  const reached = new Map([[from, start]]);
  const used = new Set<E>();
  const detours: Detour<E>[] = [];
  for (const [frame, here] of reached) {
    for (const step of leaving.get(frame) ?? []) {
      const { edge, inverted } = step;
      if (used.has(edge)) continue;
      used.add(edge);
      const matrix = compose(here.matrix, inverted ? invert(edge.matrix) : edge.matrix);
      const there = reached.get(step.to);
      if (there) {
        const [first, second] = branches(there, here);
        const distanceMm = mappingDistanceMm(matrix, there.matrix, centre);
        detours.push({ ways: [first, [...second, step]], distanceMm });
      } else {
        reached.set(step.to, { matrix, depth: here.depth + 1, arrival: { step, previous: here } });
      }
    }
  }
  const end = reached.get(to);
  if (!end) return { kind: "none" };
  const [steps] = branches(end, start);
  const [worst] = [...detoursAlong(steps, detours)].sort((a, b) => b.distanceMm - a.distanceMm);
  if (worst && worst.distanceMm > toleranceMm) return { kind: "disagree", ...worst };
  return { kind: "found", matrix: end.matrix, steps };
}

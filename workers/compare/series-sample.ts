// Chooses the few headers that stand for a whole series, and says whether they show its extent.
import type { IndexedInstance } from "../../src/archive/study-index";
import { norm, perAxis } from "../../src/geometry/matrix3";
import type { Vector3 } from "../../src/geometry/matrix3";
import type { ImageHeader } from "../../src/rules/context/image-header";
import { hasHole, withNumber } from "../../src/rules/context/numbering";
import type { Numbering } from "../../src/rules/context/numbering";
import type { SeriesIndex } from "../../src/rules/context/series";

const HEADERS_OF_A_SERIES = 3;
/** How far the middle slice may be from where even spacing puts it, as a share of the series' length. */
const UNEVENNESS = 0.1;

function inOrder(instances: IndexedInstance[]): IndexedInstance[] {
  return instances.toSorted(
    (a, b) =>
      (a.instanceNumber ?? 0) - (b.instanceNumber ?? 0) || (a.ref.sopUid < b.ref.sopUid ? -1 : 1),
  );
}

/** The first, the middle and the last, by Instance Number. */
export function sampleOf(instances: IndexedInstance[]): IndexedInstance[] {
  const ordered = inOrder(instances);
  if (ordered.length <= HEADERS_OF_A_SERIES) return ordered;
  return [0, (ordered.length - 1) >> 1, ordered.length - 1].flatMap((i) => ordered[i] ?? []);
}

/** Slices that are numbered from one end to the other have their middle one in the middle. */
export function runsEndToEnd(headers: ImageHeader[], count: number): boolean {
  const [first, middle, last] = headers.map(({ planes }) =>
    planes.length === 1 ? planes[0]?.position : undefined,
  );
  if (!first || !middle || !last) return false;
  const share = ((count - 1) >> 1) / (count - 1);
  const along: Vector3 = perAxis((i) => last[i] - first[i]);
  return norm(perAxis((i) => first[i] + share * along[i] - middle[i])) < UNEVENNESS * norm(along);
}

/** `headers` are those of `sampleOf(instances)`, in that order. */
export function seriesIndexOf(
  instances: IndexedInstance[],
  whole: boolean,
  headers: ImageHeader[],
): SeriesIndex {
  const numbers = inOrder(instances).flatMap(({ instanceNumber }) => instanceNumber ?? []);
  const numbering = numbers.reduce<Numbering | undefined>(withNumber, undefined);
  const positions = instances.flatMap(({ position }) => (position ? [position] : []));
  const allPlaced = positions.length === instances.length;
  const numbered = new Set(numbers).size === instances.length;
  const endsKnown =
    allPlaced ||
    headers.length === instances.length ||
    (numbered && runsEndToEnd(headers, instances.length));
  return {
    sopInstanceUids: instances.map(({ ref }) => ref.sopUid),
    positions: allPlaced ? positions : undefined,
    extentKnown: whole && !hasHole(numbering, instances.length) && endsKnown,
  };
}

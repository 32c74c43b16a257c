// Tells from the Instance Numbers of a series that slices are absent.

export interface Numbering {
  first: number;
  last: number;
  /** The largest step that every number fits: 2 for one of two echoes that were numbered in turn. */
  step: number;
}

export function withNumber(numbering: Numbering | undefined, number: number): Numbering {
  if (!numbering) return { first: number, last: number, step: 0 };
  const { first, last } = numbering;
  let { step } = numbering;
  for (let rest = Math.abs(number - first); rest > 0;) [step, rest] = [rest, step % rest];
  return { first: Math.min(first, number), last: Math.max(last, number), step };
}

export function hasHole(numbering: Numbering | undefined, count: number): boolean {
  if (!numbering?.step) return false;
  return (numbering.last - numbering.first) / numbering.step >= count;
}

// The lanes. Each has its own slots in every worker, so that one kind of work never waits for another.

/** `likely` holds likely carriers and write-backs; `screen` holds all other instances, in batches. */
export const JUDGING_LANES = ["likely", "screen"] as const;
/** `compare` holds comparisons of headers, and `images` those of pixels. */
export const LANES = [...JUDGING_LANES, "compare", "images"] as const;
export type Lane = (typeof LANES)[number];

export function perLane<T>(make: (lane: Lane) => T): Record<Lane, T> {
  return Object.fromEntries(LANES.map((lane) => [lane, make(lane)])) as Record<Lane, T>;
}

/** How many jobs of a lane run at a time, in processes whose `--concurrency` adds up to `concurrency`. */
export function slotsIn(lane: Lane, concurrency: number, processes = 1): number {
  // Two volumes take much memory, and a thread of their own.
  return lane === "images" ? Math.min(processes, concurrency) : concurrency;
}

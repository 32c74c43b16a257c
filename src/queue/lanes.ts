// The lanes. Each has its own slots in every worker, so that one kind of work never waits for another.

/** `likely` holds likely carriers and write-backs; `screen` holds everything else, in batches. */
export const LANES = ["likely", "screen"] as const;
export type Lane = (typeof LANES)[number];

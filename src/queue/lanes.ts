/** `likely` holds likely carriers and write-backs; `screen` holds everything else, in batches. */
export const LANES = ["likely", "screen"] as const;
export type Lane = (typeof LANES)[number];

// The limits on one instance.
export const MIB = 1024 * 1024;

/** What a reader refuses, so that no input costs unbounded time or memory (docs/limits.md). */
export const LIMITS = {
  nestingDepth: 64,
  /** One value that is kept, or the file meta information. Skipped values may be any size. */
  valueBytes: MIB,
  keptBytes: 64 * MIB,
  keptElements: 1_000_000,
  /** Values beyond these two are left out of `DataSet.aside`, and the reading goes on. */
  asideValues: 200_000,
  asideValueBytes: 256,
  inflatedBytes: 1024 * MIB,
  jsonBytes: 64 * MIB,
  jsonNodes: 4_000_000,
  jsonDataSets: 50_000,
} as const;

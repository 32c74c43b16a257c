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
  /** Of one deformation grid. A larger grid is sampled, and never refused. */
  sampledCells: 200_000,
  /** Of vectors that are stored before their dimensions. More are not judged for folds. */
  heldGridBytes: 32 * MIB,
  /** The numbers of an SR that are kept for tables to refer to. Only such a reference is refused. */
  contentNumbers: 250_000,
  inflatedBytes: 1024 * MIB,
  jsonBytes: 64 * MIB,
  jsonNodes: 4_000_000,
  jsonDataSets: 50_000,
} as const;

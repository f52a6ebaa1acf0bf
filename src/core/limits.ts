const KiB = 1024;
const MiB = 1024 * KiB;

/** Bounds on what other people's files and servers may cost us. Each is far above real use. */
export const limits = {
  /** A lock's record, a format marker or a branch reference. */
  recordBytes: 64 * KiB,
  /** A configuration or credentials file, or the list of colocated branches. */
  configurationBytes: MiB,
  /** A file read whole, or one reply from a server. */
  replyBytes: 32 * MiB,
  /** Names in one directory of a server. */
  listingEntries: 500_000,
  /** Levels that a scan or a delete descends. */
  directoryDepth: 100,
  /** References and bindings followed from one tree. */
  linkHops: 16,
  /** Index pages kept in memory, for all indices together. */
  indexCacheBytes: 16 * MiB,
  /** One page of an index once it is decompressed. */
  indexPageBytes: MiB,
  /** One line of a flat index. */
  indexLineBytes: 64 * KiB,
  /** One key of an index. */
  indexKeyBytes: 4 * KiB,
  /** The keys that an index's header may claim. */
  indexKeys: 1_000_000_000,
  /** The levels, key elements or reference lists that an index's header may claim. */
  indexDimensions: 16,
  /** A flat index that is iterated, or the entries of an index that is parsed whole. */
  wholeIndexBytes: 64 * MiB,
} as const;

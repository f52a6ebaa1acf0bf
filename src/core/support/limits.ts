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
  /** A known_hosts file. */
  knownHostsBytes: 16 * MiB,
  /** Lines in one of ssh's files. */
  sshFileLines: 200_000,
  /** One line of one of ssh's files. */
  sshLineBytes: 64 * KiB,
  /** The files of an ssh config, with all that it includes. */
  sshConfigFiles: 1000,
  /** Their text, together. */
  sshConfigBytes: 2 * MiB,
  /** A path or URL that a file or a listing gives, in characters. */
  pathLength: 8 * KiB,
  /** The colocated branches, submodules or work trees of one repository. */
  namedPlaces: 10_000,
  /** References on servers, from places that references led to. */
  furtherLinks: 10_000,
  /** Names in one directory of a server, or in all the listings that one connection has under way. */
  listingEntries: 250_000,
  /** Directories that one search of a server comes upon. */
  walkDirectories: 250_000,
  /** Their paths, together. */
  walkPathBytes: 32 * MiB,
  /** Directories past a limit, after which a search of a server is given up. */
  walkRefusals: 100,
  /** The file locks of one repository. */
  fileLocks: 100_000,
  /** The pages that they come in. */
  fileLockPages: 1000,
  /** Those pages, together. */
  fileLockBytes: 24 * MiB,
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
  /** The references of one entry of an index. */
  indexReferences: 1000,
  /** The keys that an index's header may claim. */
  indexKeys: 1_000_000_000,
  /** The levels, key elements or reference lists that an index's header may claim. */
  indexDimensions: 16,
  /** A flat index that is iterated, or the entries of an index that is parsed whole. */
  wholeIndexBytes: 64 * MiB,
  /** A revision, an inventory or a block of them from a pack, once it is decompressed. */
  packRecordBytes: 64 * MiB,
  /** A file's text or a block of them from a pack, where it has to be in memory. */
  packTextBytes: 2047 * MiB,
  /** The keys of one sort that Pack copies at a time. */
  packSliceKeys: 10_000,
  /** The entries of one index that Pack gathers before it moves them to a file. */
  packRunKeys: 40_000,
} as const;

/** How often a patrol goes round, and the share of one core that it may use. The budget wins. */
export interface Pace {
  readonly everyMs: number;
  readonly budget: number;
}

/** Every delay and bound of the monitor. */
export const defaultTiming = {
  /** How long a lock, or a fault on a disk, must last before it is shown. */
  settleMs: 400,
  /** Lets the few events of one change arrive before a read. */
  debounceMs: 25,
  /** The least time between reads of one place in a stream of events. */
  throttleMs: 300,
  /** The same for surveys, which cost several times more than reading the locks. */
  surveyThrottleMs: 1000,
  /** The share of one core that one place's events may use, after a burst. */
  eventBudget: 0.025,
  publishMs: 15,
  /** A scan changes the snapshot all the time, so it is published less often. */
  publishWhileScanningMs: 150,
  osLockPollMs: 300,
  /** A layout on a disk is not trusted for longer than this. */
  resurveyMs: 60_000,
  /** Polls of a server between two surveys of a site, or two searches of a location. */
  pollsPerSurvey: 20,
  longestBackOffMs: 15 * 60_000,
  /** Sites whose holders may run on this machine. A process ends without an event. */
  running: { everyMs: 2000, budget: 0.05 },
  /** Sites with other locks. */
  held: { everyMs: 2000, budget: 0.002 },
  /** Sites that the system refuses to watch. */
  unwatched: { everyMs: 400, budget: 0.03 },
  /** Every site on a disk. A network disk reports no change that another machine makes. */
  safety: { everyMs: 5000, budget: 0.0015 },
  rediscovery: { everyMs: 10_000, budget: 0.0015 },
  /** The system's watchers are shared with other programs, and macOS serves only a few thousand. */
  maxWatchers: process.platform === 'darwin' ? 2000 : 50_000,
  /** Directories of one location that are watched for new repositories, and how deep. */
  shallowDirectories: 1000,
  shallowDepth: 3,
};

export type Timing = Readonly<typeof defaultTiming>;

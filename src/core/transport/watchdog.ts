/** Less than this in a whole timeout is a drip, not progress. */
const FIRST_BYTES = 4096;
/** Each timeout that an answer lasts asks for that much more, up to this. At 20 s it is 13 kbit/s, which a modem beats. */
const MOST_BYTES = 8 * FIRST_BYTES;

/** Times one connection's silence, and its pace, while an answer is awaited. */
export class Watchdog {
  private timer: NodeJS.Timeout | undefined;
  private bytes = 0;
  /** When the wait for this answer began. */
  private since = 0;
  private refreshes = 0;

  constructor(
    private readonly timeoutMs: number,
    private readonly onSilence: () => void,
  ) {}

  /** An answer is awaited from now on. It changes nothing if one already is. */
  start(): void {
    if (this.timer) return;
    this.since = performance.now();
    this.timer = setTimeout(() => {
      const before = this.refreshes;
      // Through an immediate, so that what arrived while this process was busy or asleep is read first.
      setImmediate(() => this.timer && this.refreshes === before && this.onSilence());
    }, this.timeoutMs);
  }

  /** Bytes arrived. Without a count, a whole answer did. */
  progress(count?: number): void {
    if (count === undefined) this.since = performance.now();
    const timeouts = Math.floor((performance.now() - this.since) / this.timeoutMs);
    this.bytes += count ?? Infinity;
    if (this.bytes < Math.min(MOST_BYTES, FIRST_BYTES * (1 + timeouts))) return;
    this.bytes = 0;
    this.refreshes++;
    this.timer?.refresh();
  }

  /** Nothing is awaited, or a person is being asked. */
  stop(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
    this.bytes = 0;
    this.refreshes++;
  }
}

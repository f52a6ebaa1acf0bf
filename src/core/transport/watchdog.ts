/** Less than this in a whole timeout is a drip, not progress. */
const PROGRESS_BYTES = 4096;

/** Times one connection's silence, while an answer is awaited. */
export class Watchdog {
  private timer: NodeJS.Timeout | undefined;
  private bytes = 0;

  constructor(
    private readonly timeoutMs: number,
    private readonly onSilence: () => void,
  ) {}

  /** An answer is awaited from now on. It changes nothing if one already is. */
  start(): void {
    // Through an immediate, so that what arrived while this process was busy or asleep is read first.
    const expire = (): void => {
      this.bytes = -1;
      setImmediate(() => this.timer && this.bytes === -1 && this.onSilence());
    };
    this.timer ??= setTimeout(expire, this.timeoutMs);
  }

  /** Bytes arrived. Without a count, a whole answer did. */
  progress(count = PROGRESS_BYTES): void {
    if (this.bytes + count < PROGRESS_BYTES) {
      if (this.bytes >= 0) this.bytes += count;
      return;
    }
    this.bytes = 0;
    this.timer?.refresh();
  }

  /** Nothing is awaited, or a person is being asked. */
  stop(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
    this.bytes = 0;
  }
}

const FILES_PER_LOOK = 4;
/** A look is followed by a rest this many times as long, which holds the cost to 1% of a core. */
const REST = 100;
const LONGEST_REST_MS = 30_000;

export interface AskedFile {
  readonly path: string;
  /** Called when the answer has changed. */
  readonly listener: () => void;
  answer?: string;
}

/** For a question that must be asked of each file. A few take a turn at a time, so a disk that hangs holds few threads. */
export class Turns {
  private turns: AskedFile[] = [];
  private restsUntil = 0;

  constructor(private readonly ask: (path: string) => Promise<string>) {}

  async look(files: ReadonlySet<AskedFile>): Promise<void> {
    const started = performance.now();
    if (started < this.restsUntil) return;
    if (this.turns.length === 0) this.turns = [...files];
    this.restsUntil = Infinity;
    const due = this.turns.splice(0, FILES_PER_LOOK).filter((file) => files.has(file));
    await Promise.all(
      due.map(async (file) => {
        const before = file.answer ?? '';
        file.answer = await this.ask(file.path);
        if (file.answer !== before && files.has(file)) file.listener();
      }),
    ).finally(() => {
      this.restsUntil = performance.now() + Math.min(LONGEST_REST_MS, REST * (performance.now() - started));
    });
  }
}

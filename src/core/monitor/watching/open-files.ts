import type { FileUse } from '../../machine/snapshot';

const FILES_PER_LOOK = 4;
/** A look is followed by a rest this many times as long, which holds the cost to 1% of a core. */
const REST = 100;
const LONGEST_REST_MS = 30_000;

/** Where a lock is a file that is held open, each file must be asked about. So they take turns. */
export class OpenFiles<File extends { readonly path: string; readonly listener: () => void }> {
  /** Who had each open at its last turn. */
  private readonly users = new WeakMap<File, string>();
  private turns: File[] = [];
  private restsUntil = 0;

  constructor(private readonly useOf: (path: string) => Promise<FileUse>) {}

  async look(files: ReadonlySet<File>): Promise<void> {
    const started = performance.now();
    if (started < this.restsUntil) return;
    if (this.turns.length === 0) this.turns = [...files];
    this.restsUntil = Infinity;
    const due = this.turns.splice(0, FILES_PER_LOOK).filter((file) => files.has(file));
    await Promise.all(
      due.map(async (file) => {
        const [before = '', now] = [this.users.get(file), (await this.useOf(file.path)).pids.join()];
        this.users.set(file, now);
        if (now !== before && files.has(file)) file.listener();
      }),
    ).finally(() => {
      this.restsUntil = performance.now() + Math.min(LONGEST_REST_MS, REST * (performance.now() - started));
    });
  }
}

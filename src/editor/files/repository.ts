import type { FileLockTree } from '../../core/doors/file-locks';
import { problemAt, type Problem } from '../../core/doors/locks';
import { hasCode, throwIfCancelled, type Call } from '../../core/doors/support';
import { Listing } from './listing';
import type { Standing } from './schedule';

const serversOf = ({ servers }: FileLockTree): string => JSON.stringify(servers);

/** One work tree, and what its server last said. */
export class Repository {
  /** It stays when a later read fails, and `standing.problem` then marks it as old. Absent means unknown, not none. */
  heard: { readonly listing: Listing; readonly at: number } | undefined;
  standing: Standing;
  /** A person asked for the latest read. */
  isAttended = false;
  private turn: Promise<unknown> = Promise.resolve();
  private unbidden: AbortController | undefined;

  constructor(
    public tree: FileLockTree,
    private readonly onChange: (locksDiffer: boolean) => void,
  ) {
    this.standing = { wanted: tree.usesLocks && tree.servers.length > 0, reading: false, failures: 0 };
  }

  get root(): string {
    return this.tree.root;
  }

  /** Takes the tree as it is configured now. What one server said is not true of another. */
  adopt(tree: FileLockTree): void {
    const moved = serversOf(tree) !== serversOf(this.tree);
    const wanted = (tree.usesLocks || this.standing.wanted) && tree.servers.length > 0;
    this.tree = tree;
    if (!moved) return this.set({ wanted });
    this.stop();
    this.heard = undefined;
    this.set({ wanted, triedAt: undefined, failures: 0, problem: undefined }, true);
  }

  hint(): void {
    this.set({ hintedAt: this.standing.hintedAt ?? Date.now() });
  }

  /** Reads run one after another, so that an older answer never replaces a newer. A person waits for no poll. */
  read(options: Call = {}): Promise<Listing> {
    if (options.interactive) this.stop();
    const signal = options.interactive ? options.signal : (this.unbidden ??= new AbortController()).signal;
    const reading = this.turn.then(() => this.readNow({ ...options, signal }));
    const turn = (this.turn = reading.catch(() => undefined));
    this.set({ wanted: true, reading: true });
    void turn.then(() => turn === this.turn && this.set({ reading: false }));
    return reading;
  }

  /** Its failure goes into `standing`, and no further. */
  async readQuietly(): Promise<void> {
    await this.read().catch(() => undefined);
  }

  /** Ends the reads that nobody waits for. */
  stop(): void {
    this.unbidden?.abort();
    this.unbidden = undefined;
  }

  private async readNow(options: Call): Promise<Listing> {
    const { tree } = this;
    const isCurrent = (): boolean => serversOf(tree) === serversOf(this.tree);
    this.isAttended = options.interactive ?? false;
    this.set({ hintedAt: undefined });
    try {
      throwIfCancelled(options.signal);
      const listing = new Listing(tree, await tree.list(options));
      if (!isCurrent()) return listing;
      const locksDiffer = !listing.isSameAs(this.heard?.listing) || this.standing.problem !== undefined;
      this.heard = { listing, at: Date.now() };
      this.set({ triedAt: Date.now(), failures: 0, problem: undefined }, locksDiffer);
      return listing;
    } catch (error) {
      if (isCurrent() && !hasCode(error, 'cancelled')) this.fail(problemAt(tree.root, error));
      throw error;
    }
  }

  private fail(problem: Problem): void {
    this.set({ triedAt: Date.now(), failures: this.standing.failures + 1, problem }, true);
  }

  private set(changes: Partial<Standing>, locksDiffer = false): void {
    this.standing = { ...this.standing, ...changes };
    this.onChange(locksDiffer);
  }
}

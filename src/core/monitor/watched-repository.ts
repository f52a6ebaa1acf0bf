import { TreeLocks } from '../file-locks/matching';
import type { FileLockTree } from '../file-locks/provider';
import type { Problem } from '../locks/lock';
import { problemAt } from '../locks/problem';
import type { Call } from '../support/cancellation';
import { hasCode } from '../support/errors';
import type { Queue } from './queue';
import { needsAPerson, type Standing } from './schedule';

const serversOf = ({ servers }: FileLockTree): string => JSON.stringify(servers);

/** Asking again unbidden could lock an account, or would get the same answer. */
export function isHalted(problem: Problem | undefined): boolean {
  return problem !== undefined && (needsAPerson(problem) || ['unsupported', 'consent-required'].includes(problem.code));
}

interface Heard {
  readonly listed: TreeLocks;
  readonly at: number;
  /** Since the list before, the system's own program may have locked or unlocked files in this tree. */
  readonly followsCommand: boolean;
}

/** One work tree, and what its server last said of its file locks. Times are the clock's, so that a night's sleep counts. */
export class WatchedRepository {
  /** It stays when a later read fails, and `problem` then marks it as old. Absent means unknown, not none. */
  heard: Heard | undefined;
  problem: Problem | undefined;
  /** It uses locks, or the person has run a command in it. */
  isWanted = false;
  /** A person asked for the latest read. */
  isAttended = false;
  /** When the last read ended, well or not. */
  triedAt = -Infinity;
  private hintedAt: number | undefined;
  private commandSeen = false;
  private failures = 0;
  private unbidden: AbortController | undefined;

  constructor(
    public tree: FileLockTree,
    private readonly queue: Queue<WatchedRepository>,
    private readonly onChange: (locksDiffer: boolean) => void,
  ) {}

  get root(): string {
    return this.tree.root;
  }

  get standing(): Standing {
    const { triedAt: at, failures } = this;
    const [changedAt, halted] = [at === -Infinity ? at : this.hintedAt, !this.isWanted || isHalted(this.problem)];
    return { pace: 1, readAt: at, costMs: 0, last: { at, costMs: 0 }, changedAt, failures, halted };
  }

  /** Takes the tree as it is configured now. What one server said is not true of another. */
  adopt(tree: FileLockTree): void {
    const moved = serversOf(tree) !== serversOf(this.tree);
    this.isWanted = (tree.usesLocks || this.isWanted) && tree.servers.length > 0;
    this.tree = tree;
    if (moved) {
      this.stop();
      [this.heard, this.problem, this.triedAt, this.failures] = [undefined, undefined, -Infinity, 0];
    }
    this.queue.review(this);
    this.onChange(moved);
  }

  hint(): void {
    this.hintedAt ??= Date.now();
    this.commandSeen = true;
    this.queue.review(this);
  }

  /** Reads run one at a time, so that an older answer never replaces a newer. A person waits for no poll. */
  read(call: Call = {}): Promise<TreeLocks> {
    if (call.interactive) this.stop();
    const signal = call.interactive ? call.signal : (this.unbidden ??= new AbortController()).signal;
    this.isWanted = true;
    this.onChange(false);
    return this.queue.work(this, { name: this.root, width: 1 }, signal, () => this.readNow({ ...call, signal }));
  }

  /** Its failure goes into `problem`, and no further. */
  async readQuietly(): Promise<void> {
    await this.read().catch(() => undefined);
  }

  /** Ends the reads that nobody waits for. */
  stop(): void {
    this.unbidden?.abort();
    this.unbidden = undefined;
  }

  private async readNow(call: Call): Promise<TreeLocks> {
    const { tree } = this;
    const isCurrent = (): boolean => serversOf(tree) === serversOf(this.tree);
    [this.isAttended, this.hintedAt] = [call.interactive ?? false, undefined];
    try {
      const listed = await TreeLocks.read(tree, call);
      if (!isCurrent()) return listed;
      const locksDiffer = !listed.isSameAs(this.heard?.listed) || this.problem !== undefined;
      this.heard = { listed, at: Date.now(), followsCommand: this.commandSeen };
      // One that ended during this read may not show in it.
      this.commandSeen = this.hintedAt !== undefined;
      this.record(undefined, locksDiffer);
      return listed;
    } catch (error) {
      if (isCurrent() && !hasCode(error, 'cancelled')) this.record(problemAt(tree.root, error), true);
      throw error;
    }
  }

  private record(problem: Problem | undefined, locksDiffer: boolean): void {
    [this.problem, this.triedAt, this.failures] = [problem, Date.now(), problem ? this.failures + 1 : 0];
    this.onChange(locksDiffer);
  }
}

import { groupBy } from '../support/group-by';
import type { Process } from './snapshot';

/** Who started whom. */
export class Family {
  private readonly byPid: Map<number, Process>;
  private readonly byParent: Map<number, Process[]>;

  constructor(processes: readonly Process[]) {
    this.byPid = new Map(processes.map((each) => [each.pid, each]));
    const running = processes.filter(({ state, parent, pid }) => state !== 'ended' && parent !== pid);
    this.byParent = groupBy(running, ({ parent }) => parent);
  }

  get(pid: number): Process | undefined {
    return this.byPid.get(pid);
  }

  /** Those that still run, the newest first. */
  childrenOf({ pid }: Process): Process[] {
    return (this.byParent.get(pid) ?? []).toSorted(
      (one, other) => other.startedMs - one.startedMs || other.pid - one.pid,
    );
  }

  /** The nearest first. A set's iterator also visits what is added meanwhile, and a circle ends. */
  ancestorsOf(process: Process): Process[] {
    const found = new Set([process]);
    for (const { parent } of found) {
      const next = this.get(parent);
      if (next) found.add(next);
    }
    return [...found].slice(1);
  }
}

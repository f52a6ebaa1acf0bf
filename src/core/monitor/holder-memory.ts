import { describeProcess } from '../locks/describe';
import { tenureOf, type Lock } from '../locks/lock';

/** Who was seen to hold each lock. Once a process has ended, nothing else can tell what it was. */
export class HolderMemory {
  private holders = new Map<string, Lock['lastProcess']>();

  /** Takes every lock that is held now, and forgets the others. Gives them with what is remembered of each. */
  update(locks: readonly Lock[]): Lock[] {
    this.holders = new Map(locks.flatMap((lock) => this.entryOf(lock)));
    return locks.map((lock) => this.recall(lock));
  }

  recall(lock: Lock): Lock {
    const lastProcess = lock.liveness === 'alive' ? undefined : this.holders.get(tenureOf(lock));
    const lastHolder = lastProcess && describeProcess(lastProcess);
    if (lastHolder === undefined) return lock;
    const verb = lock.liveness === 'dead' ? 'left' : 'last held';
    return { ...lock, lastHolder, lastProcess, reason: `${lock.reason} It was ${verb} by ${lastHolder}.` };
  }

  /** The first sight counts: a program that opens a stale lock later did not leave it. */
  private entryOf(lock: Lock): [string, Lock['lastProcess']][] {
    const key = tenureOf(lock);
    if (this.holders.has(key)) return [[key, this.holders.get(key)]];
    return lock.liveness === 'unknown' ? [] : [[key, { commandLine: lock.commandLine, localPid: lock.localPid }]];
  }
}

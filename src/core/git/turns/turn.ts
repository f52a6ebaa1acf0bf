/** One command's wait for its turn, within its time, and with word of what it waits for. */
import { once } from 'node:events';
import type { Lock } from '../../locks/lock';
import { Family } from '../../machine/family';
import { thisMachine } from '../../machine/this-machine';
import { LockkeeperError } from '../../support/errors';
import { redactCommandLine } from '../../support/safe-text';
import { isGit } from '../holder/command';
import { newId, type Queue } from './queue';
import type { Job, Request } from './request';
import { clearWay, type Locks } from './way';

export interface TurnOptions {
  /** How long a command waits before it gives up, unstarted. */
  readonly waitMs: number;
  /** Stale locks that no queued command left are broken too. */
  readonly breaksStale: boolean;
}

export interface Caller extends Pick<Request, 'pid' | 'under'> {
  readonly command: readonly string[];
  readonly signal: AbortSignal;
  readonly say: (text: string) => void;
}

const LOOK_UP_MS = 1000;
const TELL_MS = 2000;
/** Even a wait of no time allows for a look at the queue. */
const LEAST_MS = 100;

/** It was started by a Git that has the turn or the lock, and that waits for it. */
class Descendant extends Error {}

export class Turn {
  readonly id = newId();
  private leftMs: number;
  private awaited: string | undefined;
  private hasTold = false;

  constructor(
    private readonly job: Pick<Job, 'place' | 'needs'> & Partial<Pick<Job, 'subcommand'>>,
    private readonly caller: Caller,
    private readonly queue: Queue,
    private readonly locks: Locks,
    private readonly options: TurnOptions,
  ) {
    this.leftMs = options.waitMs;
  }

  /** Gives false if the command should simply run. */
  async take(): Promise<boolean> {
    const { job, caller, queue, id } = this;
    const { place, subcommand } = job;
    if (queue.running(caller.under).some((ticket) => ticket.subcommand !== undefined)) return false;
    const needs = job.needs.map((need) => (need === 'tree' ? `tree ${place.tree}` : need));
    const { pid, under } = caller;
    const joined = queue.join({
      id,
      needs,
      under,
      command: redactCommandLine(caller.command),
      subcommand,
      pid,
      tree: place.tree,
    });
    return (await this.inTime(() => joined)) ?? false;
  }

  /** Gives what `clearWay` does. */
  clear(paths: readonly string[]): Promise<Lock | undefined> {
    const { queue, locks, options, caller } = this;
    const onWait = (what: string): void => void (this.awaited = what);
    return this.inTime((signal) =>
      clearWay(this.job, paths, { queue, locks, ...options, signal, say: caller.say, onWait }),
    );
  }

  leave(wasKilled = false): void {
    this.queue.leave(this.id, wasKilled);
  }

  private whatIsAwaited(): string | undefined {
    const ticket = this.queue.inWayOf(this.id);
    return ticket ? `"${ticket.command}" (pid ${ticket.pid}), which has the turn.` : this.awaited;
  }

  /** A hook may clear its environment, so a command that stays blocked is looked up among the processes. */
  private async isDescendant(): Promise<boolean> {
    const { caller, queue, job, locks } = this;
    const family = new Family((await thisMachine.snapshot({ pid: caller.pid })).processes);
    const self = family.get(caller.pid);
    const line = self ? family.ancestorsOf(self) : [];
    const above = queue.tickets.filter(
      ({ pid, state }) => state === 'running' && line.some((each) => each.pid === pid),
    );
    if (above.some(({ subcommand }) => subcommand !== undefined)) return true;
    if (above.length > 0)
      queue.runUnder(
        this.id,
        above.map(({ id }) => id),
      );
    if (!line.some(isGit)) return false;
    return (await locks.locksAt(job.place.common)).locks.some(({ localPid }) =>
      line.some(({ pid }) => pid === localPid),
    );
  }

  /** Gives `undefined` for a descendant, which passes. */
  private async inTime<T>(wait: (signal: AbortSignal) => Promise<T>): Promise<T | undefined> {
    const [started, ending] = [performance.now(), new AbortController()];
    const signal = AbortSignal.any([ending.signal, this.caller.signal]);
    const tell = (): void => {
      if (!this.hasTold) this.caller.say(`Waiting for ${this.whatIsAwaited() ?? 'a lock.'}`);
      this.hasTold = true;
    };
    const giveUp = (): void => {
      const seconds = this.options.waitMs / 1000;
      ending.abort(
        new LockkeeperError(
          'timeout',
          `The command was not started. It waited ${seconds} s for ${this.whatIsAwaited() ?? 'a lock.'}`,
        ),
      );
    };
    const pass = (isOne: boolean): void => void (isOne && ending.abort(new Descendant()));
    const timers = [
      setTimeout(() => void this.isDescendant().then(pass, () => undefined), LOOK_UP_MS),
      setTimeout(tell, Math.max(0, TELL_MS - this.options.waitMs + this.leftMs)),
      setTimeout(giveUp, Math.max(this.leftMs, LEAST_MS)),
    ];
    try {
      signal.throwIfAborted();
      return await Promise.race([
        wait(signal),
        once(signal, 'abort').then(() => Promise.reject(signal.reason as Error)),
      ]);
    } catch (error) {
      if (signal.reason instanceof Descendant) return undefined;
      throw signal.aborted ? signal.reason : error;
    } finally {
      timers.forEach(clearTimeout);
      this.leftMs -= performance.now() - started;
    }
  }
}

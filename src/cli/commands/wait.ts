import { setTimeout as sleep } from 'node:timers/promises';
import { displayUrl, isLocalUrl } from '../../core/doors/locations';
import { describeHolder, describeLock, tenureOf, type Lock } from '../../core/doors/locks';
import { millisecondsOf, oneLocation } from '../shell/arguments';
import { exitStatus, type Command } from '../shell/command';
import { print, warn, warnOfProblems } from '../shell/output';

const PAUSE_MS = { local: 250, remote: 1000 };

export const waitCommand: Command = {
  name: 'wait',
  synopsis: '[--wait SECONDS] LOCATION',
  summary: 'Wait until nothing blocks a location. It fails if the time runs out, or only stale locks are left.',
  options: { wait: { value: 'SECONDS', help: 'Give up after this long (default: never)' } },

  async run(args, { keeper, interactive }) {
    const target = oneLocation(args.operands);
    const deadline = performance.now() + (millisecondsOf(args, 'wait') ?? Infinity);
    const announced = new Set<string>();
    let stale = new Set<string>();
    for (;;) {
      const started = performance.now();
      const { locks, errors } = await keeper.locksAt(target, { interactive });
      warnOfProblems(errors);
      if (errors.length > 0) return giveUp(locks, 'What could not be read may be locked.');
      if (locks.length === 0) {
        print(['No locks.']);
        return exitStatus.done;
      }
      const held = locks.filter(({ liveness }) => liveness !== 'dead');
      // A holder that lets go and ends during one reading looks dead in it, so it takes a second.
      if (held.length === 0 && locks.every((lock) => stale.has(tenureOf(lock))))
        return giveUp(locks, 'Only stale locks are left, which never go by themselves. "break --stale" clears them.');
      stale = new Set(locks.filter((lock) => !held.includes(lock)).map(tenureOf));
      const now = performance.now();
      if (now >= deadline && held.length > 0) return giveUp(locks, 'The time ran out.');
      for (const { url, holder } of held.filter(({ url }) => !announced.has(url))) {
        announced.add(url);
        warn(`Waiting for ${displayUrl(url)}, held by ${describeHolder(holder)}.`);
      }
      // A slow reading is repeated less often, so that waiting never takes much of a core.
      const pause = Math.max(
        PAUSE_MS[held.every(({ url }) => isLocalUrl(url)) ? 'local' : 'remote'],
        3 * (now - started),
      );
      if (held.length > 0) await sleep(Math.min(pause, deadline - now));
    }
  },
};

function giveUp(locks: readonly Lock[], reason: string): number {
  print(locks.flatMap((lock) => [...describeLock(lock), '']));
  warn(reason);
  return exitStatus.failed;
}

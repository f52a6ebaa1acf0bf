import { displayUrl } from '../../core/doors/locations';
import { describeHolder, describeLock, waitUntilFree } from '../../core/doors/locks';
import { millisecondsOf, oneLocation } from '../shell/arguments';
import { exitStatus, type Command } from '../shell/command';
import { print, printJson, warn, warnOfProblems } from '../shell/output';
import { publicFields } from './list';

const REASONS = {
  unread: 'What could not be read may be locked.',
  stale: 'Only stale locks are left, which never go by themselves. "break --stale" clears them.',
  timeout: 'The time ran out.',
};

export const waitCommand: Command = {
  name: 'wait',
  synopsis: '[--wait SECONDS] LOCATION',
  summary: 'Wait until nothing blocks a location. It fails if the time runs out, or only stale locks are left.',
  options: { wait: { value: 'SECONDS', help: 'Give up after this long (default: never)' } },
  emptyDocument: { ok: false, outcome: 'unread', locks: [] },

  async run(args, { keeper, interactive }) {
    const { outcome, locks, errors } = await waitUntilFree(keeper, oneLocation(args.operands), {
      interactive,
      waitMs: millisecondsOf(args, 'wait'),
      onWait: ({ url, holder }) => warn(`Waiting for ${displayUrl(url)}, held by ${describeHolder(holder)}.`),
    });
    const ok = outcome === 'free';
    warnOfProblems(errors);
    if (args.has('json')) printJson({ ok, outcome, locks: locks.map(publicFields), errors });
    else print(ok ? ['No locks.'] : locks.flatMap((lock) => [...describeLock(lock), '']));
    if (!ok) warn(REASONS[outcome]);
    return ok ? exitStatus.done : exitStatus.failed;
  },
};

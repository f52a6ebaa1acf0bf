import { displayUrl } from '../../core/doors/locations';
import {
  breakLocks,
  describeHolder,
  describeLock,
  isFree,
  problemAt,
  verdictWords,
  type Lock,
  type Problem,
  type Turn,
} from '../../core/doors/locks';
import type { Prompter } from '../../core/doors/support';
import { oneLocation, quoteArgument, UsageError } from '../shell/arguments';
import { exitStatus, yesOption, type Arguments, type Command } from '../shell/command';
import { print, printJson, printToStandardError, warn, warnOfProblems } from '../shell/output';
import { catchingSignals, statusOfSignal } from '../shell/signals';
import { publicFields } from './list';

export const breakCommand: Command = {
  name: 'break',
  synopsis: '[--yes] [--force | --stale] [--recursive] [--expect FINGERPRINT] LOCATION-OR-LOCK-URL',
  summary: "Break a location's locks, or one lock, after confirming each.",
  options: {
    ...yesOption,
    force: { help: 'With --yes, also break a lock that is in use' },
    stale: { help: 'Break only the locks whose holder has ended, and fail if others remain' },
    recursive: { short: 'r', help: 'Add every lock below the location' },
    expect: { value: 'FINGERPRINT', help: 'Break only the lock that has this fingerprint, as "list" shows it' },
  },
  emptyDocument: { ok: false, locks: [], advice: [] },

  async run(args, { keeper, prompter, interactive }) {
    const target = oneLocation(args.operands);
    if (args.has('force') && args.has('stale'))
      throw new UsageError('Give --force or --stale, not both: --stale spares the locks that --force would break.');
    const { locks, errors } = await keeper.locksAt(target, { recursive: args.has('recursive'), interactive });
    warnOfProblems(errors);
    const expected = args.text('expect');
    const matching = locks.filter(({ fingerprint }) => expected === undefined || fingerprint === expected);
    const mismatch = expected === undefined ? undefined : mismatchOf(expected, matching, errors);
    const chosen = mismatch === undefined ? matching : [];
    if (mismatch !== undefined) {
      warn(mismatch);
      printToStandardError(matching.map(({ url }) => displayUrl(url)));
    } else if (chosen.length === 0) reportNothingToBreak(errors);

    const stop = new AbortController();
    const shield = <T>(work: () => Promise<T>): Promise<T> => catchingSignals((signal) => stop.abort(signal), work);
    const asker = args.has('yes') ? undefined : prompter;
    const options = {
      interactive,
      signal: stop.signal,
      onTurn: show,
      agree(lock: Lock, earlier?: Lock) {
        const [from, to] = [earlier && verdictWords[earlier.liveness], verdictWords[lock.liveness]];
        if (from) warn(`The verdict on ${displayUrl(lock.url)} has changed from "${from}" to "${to}".`);
        return mayBreak(lock, args, asker);
      },
    };
    // At a question, a signal ends the process as usual.
    const { turns, advice } = await (asker
      ? breakLocks(keeper, chosen, { ...options, asks: true, shield })
      : shield(() => breakLocks(keeper, chosen, options)));
    print(advice);

    const ok = errors.length === 0 && mismatch === undefined && turns.filter(isFree).length === chosen.length;
    if (args.has('json')) {
      const failures = turns.flatMap(({ lock, outcome, error }) =>
        outcome === 'failed' ? problemAt(lock.url, error) : [],
      );
      const unmatched = mismatch ? [{ location: null, code: 'no-match', message: mismatch }] : [];
      printJson({
        ok,
        locks: turns.map(({ lock, outcome, message }) => ({ ...publicFields(lock), outcome, message })),
        advice: [...turns.flatMap((turn) => turn.advice ?? []), ...advice],
        errors: [...errors, ...failures, ...unmatched],
      });
    }
    if (stop.signal.aborted) return statusOfSignal(stop.signal.reason as NodeJS.Signals);
    return ok ? exitStatus.done : exitStatus.failed;
  },
};

function mismatchOf(expected: string, { length }: readonly Lock[], errors: readonly Problem[]): string | undefined {
  if (length > 1)
    return `Nothing was broken: ${length} locks have that fingerprint, as copies do. Name one by its URL:`;
  if (length === 1 || errors.length > 0) return undefined;
  return `Nothing was broken: the lock with fingerprint ${quoteArgument(expected)} was released, changed hands, or is elsewhere. List the locks again.`;
}

function reportNothingToBreak(errors: readonly Problem[]): void {
  if (errors.length === 0) return print(['No locks to break.']);
  const isAbsent = errors.every(({ code }) => code === 'not-found');
  warn(`Nothing was broken.${isAbsent ? '' : ' What could not be read may be locked.'}`);
}

/** Shows the lock, and says why if it is to stay. */
async function mayBreak(lock: Lock, args: Arguments, asker: Prompter | undefined): Promise<boolean | string> {
  if (args.has('stale') && lock.liveness !== 'dead') return `It is not known to be stale. ${lock.reason}`;
  if (lock.breakable && asker) return confirm(lock, asker);
  print(describeLock(lock));
  if (!lock.breakable) return lock.unbreakableReason || 'It cannot be broken.';
  if (!args.has('yes')) return 'There is no terminal to confirm at. Add --yes to break it.';
  if (lock.liveness !== 'alive' || args.has('force')) return true;
  return 'Its holder is alive. Let it finish or stop it, or add --force to break the lock anyway.';
}

/** The lock is shown with the question, so that a redirected standard output cannot hide it. */
async function confirm(lock: Lock, prompter: Prompter): Promise<boolean> {
  const warnings = {
    alive: ['Warning: the holder is still running.'],
    unknown: ['Warning: the holder may still be running. Breaking a lock that is in use can damage the repository.'],
    dead: [],
  };
  const [title = '', ...facts] = describeLock(lock);
  if (!(await prompter.confirm(title, [...facts, ...warnings[lock.liveness]].join('\n'), 'Break this lock')))
    return false;
  if (lock.liveness !== 'alive') return true;
  const risk =
    'It will go on writing as if it had the lock, which can damage the repository. It is safer to stop it first.';
  return prompter.confirm(`${describeHolder(lock.holder)} is alive.`, risk, 'Break it anyway');
}

function show(turn: Turn): void {
  const lines = [turn.message].concat(turn.advice ?? []);
  if (isFree(turn)) print(lines);
  else lines.forEach(warn);
}

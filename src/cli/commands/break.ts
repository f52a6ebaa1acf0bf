import { displayUrl } from '../../core/doors/locations';
import {
  describeHolder,
  describeLock,
  Rejudge,
  verdictWords,
  type BreakResult,
  type Lock,
  type Problem,
} from '../../core/doors/locks';
import { messageOf, type Prompter } from '../../core/doors/support';
import { oneLocation, quoteArgument, UsageError } from '../shell/arguments';
import { exitStatus, yesOption, type Arguments, type Command, type Context } from '../shell/command';
import { print, printToStandardError, warn, warnOfProblems } from '../shell/output';
import { catchingSignals, statusOfSignal } from '../shell/signals';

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

  async run(args, context) {
    const target = oneLocation(args.operands);
    if (args.has('force') && args.has('stale'))
      throw new UsageError('Give --force or --stale, not both: --stale spares the locks that --force would break.');
    const options = { recursive: args.has('recursive'), interactive: context.interactive };
    const { locks, errors } = await context.keeper.locksAt(target, options);
    warnOfProblems(errors);
    const expected = args.text('expect');
    const chosen = locks.filter(({ fingerprint }) => expected === undefined || fingerprint === expected);
    if (chosen.length === 0) return reportNothingToBreak(expected, errors);
    if (expected !== undefined && chosen.length > 1) {
      warn(`Nothing was broken: ${chosen.length} locks have that fingerprint, as copies do. Name one by its URL:`);
      printToStandardError(chosen.map(({ url }) => displayUrl(url)));
      return exitStatus.failed;
    }

    let complete = errors.length === 0;
    const batch = new Rejudge(context.keeper, chosen, { interactive: context.interactive });
    for (const lock of context.keeper.scanner.inBreakOrder(chosen)) {
      if (!(await mayBreakNow(lock, args, context, batch))) {
        complete = false;
        continue;
      }
      // Stopping halfway could leave a new holder's lock moved aside, so a signal waits for this lock.
      let received: NodeJS.Signals | undefined;
      if (
        !(await catchingSignals(
          (signal) => (received = signal),
          () => breakOne(lock, context),
        ))
      )
        complete = false;
      if (received) return statusOfSignal(received);
    }
    return complete ? exitStatus.done : exitStatus.failed;
  },
};

function reportNothingToBreak(expected: string | undefined, errors: readonly Problem[]): number {
  if (errors.length > 0) {
    const isAbsent = errors.every(({ code }) => code === 'not-found');
    warn(`Nothing was broken.${isAbsent ? '' : ' What could not be read may be locked.'}`);
  } else if (expected !== undefined) {
    warn(
      `Nothing was broken: the lock with fingerprint ${quoteArgument(expected)} was released, changed hands, or is elsewhere. List the locks again.`,
    );
  } else {
    print(['No locks to break.']);
    return exitStatus.done;
  }
  return exitStatus.failed;
}

/** Decides again for as long as the verdict at the moment of breaking is worse than the one that was accepted. */
async function mayBreakNow(lock: Lock, args: Arguments, context: Context, batch: Rejudge): Promise<boolean> {
  if (!(await mayBreak(lock, args, context.prompter))) return false;
  // Only a reading from after the person's answer counts.
  const rejudge = args.has('yes') ? batch : new Rejudge(context.keeper, [lock], { interactive: true });
  let worse: Lock | undefined;
  try {
    worse = await rejudge.worsened(lock);
  } catch (error) {
    warn(`Left ${displayUrl(lock.url)} alone, since it could not be read again: ${messageOf(error)}`);
    return false;
  }
  if (!worse) return true;
  warn(
    `The verdict on ${displayUrl(lock.url)} has changed from "${verdictWords[lock.liveness]}" to "${verdictWords[worse.liveness]}".`,
  );
  return mayBreakNow(worse, args, context, batch);
}

/** Shows the lock, and says why if the answer is no. */
async function mayBreak(lock: Lock, args: Arguments, prompter: Prompter | undefined): Promise<boolean> {
  const refuse = (reason: string): false => {
    warn(`Left ${displayUrl(lock.url)} alone. ${reason}`);
    return false;
  };
  if (args.has('stale') && lock.liveness !== 'dead') return refuse(`It is not known to be stale. ${lock.reason}`);
  if (lock.breakable && prompter && !args.has('yes'))
    return (await confirm(lock, prompter)) || refuse('You did not confirm.');
  print(describeLock(lock));
  if (!lock.breakable) return refuse(lock.unbreakableReason ?? 'It cannot be broken.');
  if (!args.has('yes')) return refuse('There is no terminal to confirm at. Add --yes to break it.');
  if (lock.liveness !== 'alive' || args.has('force')) return true;
  return refuse('Its holder is alive. Let it finish or stop it, or add --force to break the lock anyway.');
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

/** Gives whether the lock is free of that holder and no other. One failure does not keep the next lock from its turn. */
async function breakOne(lock: Lock, { keeper, interactive }: Context): Promise<boolean> {
  let result: BreakResult;
  try {
    result = await keeper.breakLock(lock, { interactive });
  } catch (error) {
    warn(`Could not break ${displayUrl(lock.url)}: ${messageOf(error)}`);
    return false;
  }
  const lines = result.advice === undefined ? [result.message] : [result.message, result.advice];
  const free = result.outcome === 'broken' || result.outcome === 'released';
  if (free) print(lines);
  else lines.forEach(warn);
  return free;
}

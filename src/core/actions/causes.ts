/** What stops this command here. Only what can stop it is named. */
import { setTimeout as delay } from 'node:timers/promises';
import { isUnended, type CheckOptions, type CheckReport, type Finding } from '../checks/report';
import type { Lock } from '../locks/lock';
import type { Needs, Whereabouts } from '../locks/needs';
import type { FindOptions, Systems } from '../locks/scanner';
import type { Environment } from '../machine/environment';
import { LockkeeperError } from '../support/errors';
import { whereaboutsFrom } from './blockers';
import { stillHeld } from './bystanders';
import type { Invocation } from './command-line';
import type { Keeper } from './keeper';

/** A shell's prompt and the like hold a lock for less than this. */
const FLEETING_MS = 500;
/** Findings that are about the check itself, or about a lock. */
const NO_CAUSE = ['not-examined', 'damage-uncleared', 'lock-fixed'];

interface Examiner extends Keeper {
  readonly environment: Environment;
  readonly maintenance: { check(location: string, options: CheckOptions): Promise<CheckReport> };
}

/** A command that a server may have refused. */
export interface SignIn {
  readonly folder: string;
  /** As `signsInTo` gives them. They may hold a password. */
  readonly words: readonly string[];
}

export type Cause =
  | { readonly signIn: SignIn }
  | { readonly locks: readonly Lock[] }
  | { readonly report: CheckReport; readonly findings: readonly Finding[] };

interface Step extends Needs {
  readonly system: string;
  readonly folder: string;
}

interface Line {
  readonly steps: Step[];
  /** The folders in which something ran that we cannot see into. */
  readonly scripts: Set<string>;
}

async function understand(keeper: Examiner, typed: readonly Invocation[], status?: number): Promise<Line> {
  const line: Line = { steps: [], scripts: new Set() };
  const occasion = { environment: keeper.environment, status };
  for (const command of typed) {
    const { system, folder } = command;
    const meaning = system ? await keeper.scanner.providerOf(system).habits.meaningOf(command, occasion) : 'script';
    // That is failure enough, and what follows has most likely not run.
    if (meaning === 'typo') break;
    if (system && meaning !== 'script')
      line.steps.push(...(meaning.worksIn ?? [folder]).map((each) => ({ ...meaning, system, folder: each })));
    else line.scripts.add(folder);
  }
  return line;
}

function meets(systems: Systems, step: Step, lock: Lock, whereabouts: Whereabouts): boolean {
  if (lock.system === step.system) return step.meetsLock(lock, whereabouts);
  if (lock.system !== systems.providerOf(step.system).habits.storedIn) return false;
  const { habits } = systems.providerOf(lock.system);
  if (habits.isHousekeeping?.(lock) || habits.isPersonal?.(lock)) return false;
  return whereabouts === 'own' || (whereabouts === 'other' && !!habits.isShared?.(lock));
}

async function locksMet(keeper: Keeper, steps: readonly Step[], call: FindOptions): Promise<Lock[]> {
  const found = new Map<string, Lock>();
  for (const folder of new Set(steps.map((step) => step.folder))) {
    const { locks } = await keeper.list([folder], call);
    if (locks.length === 0) continue;
    const placeOf = await whereaboutsFrom(keeper, folder, call);
    const here = steps.filter((step) => step.folder === folder);
    for (const lock of locks)
      if (here.some((step) => meets(keeper.scanner, step, lock, placeOf(lock)))) found.set(lock.url, lock);
  }
  return [...found.values()];
}

/** Without those that are gone a moment later. */
async function lastingLocksMet(keeper: Keeper, steps: readonly Step[], call: FindOptions): Promise<Lock[]> {
  const first = await locksMet(keeper, steps, call);
  if (first.length === 0) return [];
  await delay(FLEETING_MS);
  return stillHeld(first, await locksMet(keeper, steps, call));
}

/** The stale locks that block a work tree: those that would stop a commit there. */
async function staleLocksIn(keeper: Examiner, folder: string, options: FindOptions): Promise<Lock[]> {
  // Any command that fails comes here, so no server is asked.
  const call = { ...options, mayContact: () => false };
  const stale = (await keeper.list([folder], call)).locks.filter(({ liveness }) => liveness === 'dead');
  const commits = [...new Set(stale.map(({ system }) => system))].map((system) => {
    const [program = ''] = keeper.scanner.providerOf(system).habits.programs;
    return { system, program, subcommand: 'commit', operands: [], folder };
  });
  const { steps } = await understand(keeper, commits);
  return stillHeld(stale, await locksMet(keeper, steps, call)).filter(({ liveness }) => liveness === 'dead');
}

/** @param isLocked What a lock's holder left half done is told when the lock is broken. */
function mayBeCause(finding: Finding, steps: readonly Step[], isLocked: boolean): boolean {
  const isError = finding.severity === 'error';
  if (NO_CAUSE.includes(finding.code) || (isLocked && isUnended(finding))) return false;
  // A transaction is the system's own work, not the user's, and counts as damage.
  if (!isUnended(finding) || finding.code === 'transaction-half-done')
    return isError && steps.some((step) => step.meetsDamage?.(finding));
  return steps.some((step) => step.meetsUnendedWork) && (isError || !steps.some((step) => step.mayHaveConflicted));
}

async function check(keeper: Examiner, step: Step, call: FindOptions): Promise<CheckReport | undefined> {
  try {
    return await keeper.maintenance.check(step.folder, { ...call, system: step.system, verify: false });
  } catch (error) {
    // Nobody asked for this check, and a command often fails because there is no repository.
    if (error instanceof LockkeeperError) return undefined;
    throw error;
  }
}

/**
 * What can have made a line fail, each as soon as it is known: locks first, since a check takes longer.
 * A login is suspected only where nothing else is.
 */
export async function* causesOfFailure(
  keeper: Examiner,
  typed: readonly Invocation[],
  status: number,
  call: FindOptions,
): AsyncGenerator<Cause> {
  const { steps, scripts } = await understand(keeper, typed, status);
  const locks = await lastingLocksMet(keeper, steps, call);
  const isLocked = locks.length > 0;
  for (const folder of isLocked ? [] : scripts) locks.push(...(await staleLocksIn(keeper, folder, call)));
  if (locks.length > 0) yield { locks: [...new Map(locks.map((lock) => [lock.url, lock])).values()] };

  let isExplained = locks.length > 0;
  const placeOf = ({ system, folder }: Step): string => `${system} ${folder}`;
  for (const step of new Map(steps.filter((each) => each.meetsDamage).map((each) => [placeOf(each), each])).values()) {
    const report = await check(keeper, step, call);
    const here = steps.filter((each) => placeOf(each) === placeOf(step));
    const findings = report?.findings.filter((finding) => mayBeCause(finding, here, isLocked)) ?? [];
    if (report && findings.length > 0) yield { report, findings };
    // A conflict needs no notice, but it is why the command failed.
    const hasConflicted = here.some((each) => each.mayHaveConflicted) && !!report?.findings.some(isUnended);
    isExplained ||= findings.length > 0 || hasConflicted;
  }

  const last = steps.findLast(({ signsInTo }) => signsInTo);
  if (last?.signsInTo && !isExplained) yield { signIn: { folder: last.folder, words: last.signsInTo } };
}

/** The locks that a line which still runs may be waiting for. Its own are among them. */
export async function locksAwaited(keeper: Examiner, typed: readonly Invocation[], call: FindOptions): Promise<Lock[]> {
  const waiting = typed.filter(({ system }) => system && !keeper.scanner.providerOf(system).habits.failsAtOnce);
  return locksMet(keeper, (await understand(keeper, waiting)).steps, call);
}

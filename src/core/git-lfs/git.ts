/** Reads a repository through Git, which here takes no lock, contacts no server and starts no file monitor. */
import type { Environment } from '../machine/environment';
import { runGit, type GitOptions } from '../machine/run-git';
import type { ProgramResult } from '../machine/run-program';
import { cancelled } from '../support/cancellation';
import { LockkeeperError } from '../support/errors';
import { printable, withoutUrlPasswords } from '../support/safe-text';

export type Exited = Extract<ProgramResult, { outcome: 'exited' }>;

const DEADLINE_MS = 60_000;

export function quietly(environment: Environment): Environment {
  const inherited = Object.entries(environment).filter(([name]) => !/^GIT_\w+_PATHSPECS$/i.test(name));
  // A partial clone would fetch what it lacks.
  return {
    ...Object.fromEntries(inherited),
    GIT_OPTIONAL_LOCKS: '0',
    GIT_NO_LAZY_FETCH: '1',
    GIT_ALLOW_PROTOCOL: 'none',
  };
}

/** Any exit status is returned. */
export async function tryGit(parameters: readonly string[], options: GitOptions): Promise<Exited> {
  const environment = quietly(options.environment);
  return exited(
    await runGit(['-c', 'core.fsmonitor=', ...parameters], { deadlineMs: DEADLINE_MS, ...options, environment }),
  );
}

export async function askGit(parameters: readonly string[], options: GitOptions): Promise<string> {
  const result = await tryGit(parameters, options);
  if (result.status !== 0) throw gitFailed(options.repository ?? 'its configuration', result);
  return result.output;
}

export function gitFailed(subject: string, { errors }: Exited): LockkeeperError {
  const said = printable(withoutUrlPasswords(errors.trim()), 400);
  return new LockkeeperError(
    'bad-configuration',
    `Git cannot read ${printable(subject)}. Correct what it reports: ${said}`,
  );
}

export function exited(result: ProgramResult): Exited {
  switch (result.outcome) {
    case 'exited':
      return result;
    case 'cancelled':
      throw cancelled();
    case 'absent':
      throw new LockkeeperError('unsupported', 'Git LFS locks need Git. Install it, and put git on PATH.');
    case 'late':
      throw new LockkeeperError('timeout', 'Git, or a program that it ran, took too long and was ended. Try again.');
    case 'too-long':
      throw new LockkeeperError('too-large', 'Git printed more than can be read. Try fewer files.');
    case 'failed':
      throw new LockkeeperError('io', 'Git could not be run to its end. Check that it works in a terminal.');
  }
}

/** Finds and runs the user's own `svn`, with its own logins and protocols. It never prompts. */
import type { Environment } from '../machine/environment';
import { findProgram } from '../machine/find-program';
import { whyNotRun, type Programs } from '../machine/programs';
import { runProgram, type ProgramOptions, type ProgramResult } from '../machine/run-program';
import { cancelled } from '../support/cancellation';
import { LockkeeperError, type ErrorCode } from '../support/errors';
import { printable, withoutUrlPasswords } from '../support/safe-text';

export interface SvnOptions extends Partial<ProgramOptions> {
  /** From `folder`. Whatever is in one, it stays a name. */
  readonly paths?: readonly string[];
  /** Already percent-encoded. */
  readonly urls?: readonly string[];
}

export interface SvnAnswer {
  readonly output: string;
  /** Of its errors and warnings, in order, such as `E155004` and `W160035`. */
  readonly codes: readonly string[];
  /** Absent if it succeeded. It quotes svn, and takes its code from svn's numbers. */
  readonly failure?: LockkeeperError;
}

/** By number, for errors and warnings alike. The first that is among an answer's counts. */
const MEANINGS: readonly (readonly [ErrorCode, RegExp])[] = [
  ['authentication-failed', /170001|215004/],
  ['certificate', /230001/],
  // Over HTTP, a refusal comes as "another owner's lock".
  ['permission-denied', /000013|720005|160039|175013|200031|220004/],
  ['disk-full', /000028|720112/],
  ['timeout', /175012/],
  ['unreachable', /170013|210002/],
  ['lock-contention', /155004|155037|200033/],
  ['out-of-date', /160042/],
  ['bad-location', /020024|720123/],
  ['unknown-format', /155021|155036/],
  ['no-repository', /155007/],
  ['damaged', /155016|200030/],
];

const ABSENT =
  'svn is not installed, or is not on PATH. Install Subversion\'s command line (in TortoiseSVN\'s setup, "command line client tools").';

/** Fails with `not-installed` where it is absent, and with `consent-required` where it may not be run. */
export async function findSvn(programs: Programs): Promise<string> {
  const why = whyNotRun(programs, { local: true });
  if (why) throw new LockkeeperError('consent-required', `This needs svn, but ${why}. Trust the folder first.`);
  const program = await findProgram('svn', programs.environment);
  if (program === undefined) throw new LockkeeperError('not-installed', ABSENT);
  return program;
}

/** svn needs a locale for any name that is not ASCII. One with an old character set stays: the disk's names are in it. */
function localeFor({ LC_ALL, LC_CTYPE, LANG }: Environment): Environment {
  if (process.platform === 'darwin') return { LC_ALL: 'en_US.UTF-8' };
  return /^(|C|POSIX|.*utf-?8.*)$/i.test(LC_ALL || LC_CTYPE || LANG || '') ? { LC_ALL: 'C.UTF-8' } : {};
}

/** However it ends. `words` are the subcommand and its options. `environment` is added to the user's. */
export async function attemptSvn(programs: Programs, words: string[], options: SvnOptions): Promise<ProgramResult> {
  const { paths = [], urls = [] } = options;
  // svn takes what follows the last @ for a revision, and a leading ^/ for a URL.
  const targets = [...paths.map((path) => `./${path}`), ...urls].map((each) => `${each}@`);
  const environment = { ...programs.environment, ...localeFor(programs.environment), ...options.environment };
  const parameters = ['--non-interactive', ...words, '--', ...targets];
  return runProgram(await findSvn(programs), parameters, { ...options, environment });
}

/** Whatever its exit status. It fails only if svn did not run to its end. */
export async function runSvn(programs: Programs, words: string[], options: SvnOptions): Promise<SvnAnswer> {
  const [result, command] = [await attemptSvn(programs, words, options), `"svn ${words[0]}"`];
  if (result.outcome !== 'exited')
    throw {
      absent: new LockkeeperError('not-installed', ABSENT),
      cancelled: cancelled(),
      late: new LockkeeperError('timeout', `${command} took too long, and was stopped. Try it in a terminal.`),
      'too-long': new LockkeeperError('too-large', `${command} printed more than can be read.`),
      failed: new LockkeeperError('io', `${command} did not run to its end. Try it in a terminal.`),
    }[result.outcome];
  const { status, output, errors } = result;
  // Only the first number of a line counts, since a file's name may follow it. The rest may be translated.
  const codes = [...errors.matchAll(/^svn: .*?\b([EW]\d{6})\b/gm)].map(([, code = '']) => code);
  if (status === 0) return { output, codes };
  const [code = 'io'] = MEANINGS.find(([, numbers]) => codes.some((each) => numbers.test(each))) ?? [];
  const said = printable(withoutUrlPasswords(errors.trim().replace(/\s*\n\s*/g, ' | ')), 600);
  // Of a locked working copy, svn says to clean it up, which would damage it under a command that still runs.
  const message =
    code === 'lock-contention'
      ? 'The working copy itself is locked. The Locks view and "lockkeeper list" say whether its holder still runs.'
      : `${command} failed: ${said || `exit status ${status}`}`;
  return { output, codes, failure: new LockkeeperError(code, message) };
}

/** The same failure, with what to do first. */
export const advised = (error: LockkeeperError, advice: string | undefined, code = error.code): LockkeeperError =>
  advice ? new LockkeeperError(code, `${advice} ${error.message}`) : error;

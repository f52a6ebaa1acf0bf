/** Finds and runs the user's own `svn`, with its own logins and protocols. It never prompts. */
import { isAbsolute } from 'node:path';
import { findProgram } from '../machine/find-program';
import { whyNotRun, type Programs } from '../machine/programs';
import { runProgram, type ProgramOptions, type ProgramResult } from '../machine/run-program';
import { LockkeeperError, type ErrorCode } from '../support/errors';
import { printable, withoutUrlPasswords } from '../support/safe-text';
import { parseXml, type XmlElement } from './xml';

export interface SvnOptions extends Pick<ProgramOptions, 'input' | 'deadlineMs' | 'signal'> {
  /** Where it runs. */
  readonly folder: string;
  /** Native, or from `folder`. Whatever is in one, it stays a name. */
  readonly paths?: readonly string[];
  /** Already percent-encoded. */
  readonly urls?: readonly string[];
  /** Added to the user's environment. */
  readonly variables?: Readonly<Record<string, string>>;
}

export interface SvnAnswer {
  readonly status: number;
  readonly output: string;
  /** For people only: it may be translated. */
  readonly errors: string;
  /** Of its errors and warnings, in order, such as `E155004` and `W160035`. */
  readonly codes: readonly string[];
}

/** In any other character set, svn refuses a name that is not ASCII. Windows ignores this. */
const UTF8 = process.platform === 'darwin' ? 'en_US.UTF-8' : 'C.UTF-8';

/** By number, for errors and warnings alike. The first that is among an answer's counts. */
const MEANINGS: readonly (readonly [ErrorCode, RegExp])[] = [
  ['authentication-failed', /170001|215004/],
  ['certificate', /230001/],
  ['permission-denied', /000013|720005|175013|200031|220004/],
  ['disk-full', /000028|720112/],
  ['timeout', /175012/],
  ['unreachable', /170013|210002/],
  ['lock-contention', /155004|155037|200033/],
  ['unknown-format', /155021|155036/],
  ['no-repository', /155007/],
  ['damaged', /155016|200030/],
];

export class Svn {
  private constructor(
    private readonly program: string,
    private readonly programs: Programs,
  ) {}

  /** Fails with `not-installed` where it is absent, and with `consent-required` where it may not be run. */
  static async find(programs: Programs): Promise<Svn> {
    requireTrust(programs);
    const program = await findProgram('svn', programs.environment);
    if (program === undefined) throw notInstalled();
    return new Svn(program, programs);
  }

  /** However it ends. `words` are the subcommand and its options. */
  attempt(words: readonly string[], options: SvnOptions): Promise<ProgramResult> {
    requireTrust(this.programs);
    const { paths = [], urls = [], variables } = options;
    // svn takes what follows the last @ for a revision, and a leading ^/ for a URL.
    const targets = [...paths.map((path) => (isAbsolute(path) ? path : `./${path}`)), ...urls].map(
      (each) => `${each}@`,
    );
    const environment = { ...this.programs.environment, LC_ALL: UTF8, ...variables };
    return runProgram(this.program, ['--non-interactive', ...words, '--', ...targets], { ...options, environment });
  }

  /** Whatever its exit status. It fails only if svn did not run to its end. */
  async run(words: readonly string[], options: SvnOptions): Promise<SvnAnswer> {
    const result = await this.attempt(words, options);
    if (result.outcome === 'exited') return { ...result, codes: codesIn(result.errors) };
    const command = `"svn ${words[0]}"`;
    throw {
      absent: notInstalled(),
      cancelled: new LockkeeperError('cancelled', 'Cancelled.'),
      late: new LockkeeperError('timeout', `${command} took too long, and was stopped. Try it in a terminal.`),
      'too-long': new LockkeeperError('too-large', `${command} printed more than can be read.`),
      failed: new LockkeeperError('io', `${command} did not run to its end. Try it in a terminal.`),
    }[result.outcome];
  }

  /** The root element of its answer. It fails unless svn succeeds. */
  async xml(words: readonly string[], options: SvnOptions): Promise<XmlElement> {
    const answer = await this.run([...words, '--xml'], options);
    if (answer.status !== 0) throw failureOf(words, answer);
    return parseXml(answer.output);
  }
}

/** Only the first number of a line counts, since a file's name may follow it. */
export function codesIn(errors: string): string[] {
  return [...errors.matchAll(/^svn: .*?\b([EW]\d{6})\b/gm)].map(([, code = '']) => code);
}

/** It quotes svn, and takes its code from svn's numbers. */
export function failureOf(words: readonly string[], { status, errors, codes }: SvnAnswer): LockkeeperError {
  const [code = 'io'] = MEANINGS.find(([, numbers]) => codes.some((each) => numbers.test(each))) ?? [];
  const said = printable(withoutUrlPasswords(errors.trim().replace(/\s*\n\s*/g, ' | ')), 600);
  return new LockkeeperError(code, `"svn ${words[0]}" failed: ${said || `exit status ${status}`}`);
}

function requireTrust(programs: Programs): void {
  const why = whyNotRun(programs, { local: true });
  if (why) throw new LockkeeperError('consent-required', `This needs svn, but ${why}. Trust the folder first.`);
}

function notInstalled(): LockkeeperError {
  return new LockkeeperError(
    'not-installed',
    'svn is not installed, or is not on PATH. Install Subversion\'s command line (in TortoiseSVN\'s setup, "command line client tools").',
  );
}

/** The user's own Git, for questions about one repository. It writes nothing, and runs nothing that the repository names. */
import { outputOf, READING_DEADLINE_MS } from '../../checks/complaints';
import type { Environment } from '../../machine/environment';
import { runGit } from '../../machine/run-git';
import type { ProgramResult } from '../../machine/run-program';
import type { Transport } from '../../transport/transport';

const HARMLESS = [
  'core.fsmonitor=',
  'log.showSignature=false',
  'core.alternateRefsCommand=',
  'safe.bareRepository=all',
];
const FILTER = /^(filter\..*)\.[a-z]+$/s;

export interface Question {
  readonly input?: string;
  readonly deadlineMs?: number;
}

export class GitReader {
  private constructor(
    private readonly folder: Transport,
    private readonly environment: Environment,
    private readonly settings: readonly string[],
  ) {}

  /** Without `git`, the reason is in `opening`: it is absent, or refuses this repository. */
  static async open(folder: Transport, environment: Environment): Promise<{ git?: GitReader; opening: ProgramResult }> {
    const plain = new GitReader(folder, environment, HARMLESS);
    const [opening, names] = await Promise.all([
      plain.run(['rev-parse', '--git-dir']),
      plain.ask(['config', '--null', '--name-only', '--list']),
    ]);
    if (outputOf(opening) === undefined) return { opening };
    // Git runs a filter just to compare a file with the index.
    const filters = [...new Set(names?.split('\0').flatMap((name) => FILTER.exec(name)?.[1] ?? []))];
    // No option can switch off a filter with such a name.
    if (names === undefined || filters.some((name) => /[=\uFFFD]/.test(name)))
      return { opening: { outcome: 'failed' } };
    const off = filters.flatMap((name) =>
      ['clean=', 'smudge=', 'process=', 'required=false'].map((to) => `${name}.${to}`),
    );
    return { git: new GitReader(folder, environment, [...HARMLESS, ...off]), opening };
  }

  /** Whether Git would open the repository if it trusted its owner. */
  static async opensIfTrusted(folder: Transport, environment: Environment): Promise<boolean> {
    const trusting = new GitReader(folder, environment, [...HARMLESS, 'safe.directory=*']);
    return (await trusting.ask(['rev-parse', '--git-dir'])) !== undefined;
  }

  run(
    parameters: readonly string[],
    { input, deadlineMs = READING_DEADLINE_MS }: Question = {},
  ): Promise<ProgramResult> {
    const inherited = Object.entries(this.environment).filter(([name]) => !/^GIT_(TRACE|\w+_PATHSPECS)/i.test(name));
    const environment = {
      ...Object.fromEntries(inherited),
      // Or Git takes a repository further up for a damaged one.
      GIT_CEILING_DIRECTORIES: this.folder.parent()?.shown() ?? '',
      // A partial clone would fetch what it lacks, through programs that it names.
      GIT_NO_LAZY_FETCH: '1',
      GIT_ALLOW_PROTOCOL: 'none',
    };
    const settings = this.settings.flatMap((setting) => ['-c', setting]);
    return runGit(['--no-optional-locks', ...settings, ...parameters], {
      environment,
      repository: this.folder.shown(),
      input,
      deadlineMs,
      signal: this.folder.call.signal,
    });
  }

  /** Its output, or `undefined` if it fails. */
  async ask(parameters: readonly string[], question?: Question): Promise<string | undefined> {
    return outputOf(await this.run(parameters, question), this.folder.call.signal);
  }

  /** The id of each name that leads to an object. Gives `undefined` if Git fails. */
  async resolve(names: readonly string[]): Promise<(string | undefined)[] | undefined> {
    if (names.length === 0) return [];
    const input = names.map((name) => `${name.replace(/[\r\n]/g, '?')}\n`).join('');
    // Asked for the type too, Git must open the object.
    const lines = (await this.ask(['cat-file', '--batch-check=%(objectname) %(objecttype)'], { input }))?.split('\n');
    return (
      lines && names.map((_, place) => /^[0-9a-f]{40,64}(?= (commit|tag|tree|blob)$)/.exec(lines[place] ?? '')?.[0])
    );
  }

  async idOf(name: string): Promise<string | undefined> {
    return (await this.resolve([name]))?.[0];
  }

  async isAncestor(older: string, newer: string): Promise<boolean> {
    return (await this.ask(['merge-base', '--is-ancestor', older, newer])) !== undefined;
  }
}

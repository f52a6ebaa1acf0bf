/**
 * The user's own hg, for questions about one repository. It loads none of the repository's settings, which can name
 * extensions and hooks. `hg status` and `hg verify` are not for us: they take locks, and clear those they think dead.
 */
import { complaintOf, outputOf, READING_DEADLINE_MS } from '../checks/complaints';
import type { Obstacle } from '../checks/obstacles';
import { readText } from '../locks/pointer-file';
import type { Environment } from '../machine/environment';
import { findProgram } from '../machine/find-program';
import { whyNotRun, type Programs } from '../machine/programs';
import { runProgram, type ProgramResult } from '../machine/run-program';
import type { Transport } from '../transport/transport';
import { CONTROL } from './lock-places';

/** These come with hg, but a repository that needs one opens only where it is switched on. */
const NEEDED_EXTENSIONS = { 'exp-sparse': 'sparse', 'narrowhg-experimental': 'narrow' };
const CONFIG_ERROR = 30;

export class HgReader {
  private constructor(
    private readonly program: string,
    private readonly root: Transport,
    private readonly environment: Environment,
    private readonly settings: readonly string[],
  ) {}

  /** Gives `undefined` where hg may not be run, or is not installed. */
  static async open(root: Transport, programs: Programs): Promise<HgReader | undefined> {
    const { environment } = programs;
    const program = whyNotRun(programs, root.capabilities) ? undefined : await findProgram('hg', environment);
    if (program === undefined) return undefined;
    const lists = ['requires', 'store/requires'].map((path) => readText(root, `${CONTROL}/${path}`).catch(() => ''));
    const required = (await Promise.all(lists)).join('\n').split('\n');
    const extensions = Object.entries(NEEDED_EXTENSIONS).filter(([name]) => required.includes(name));
    const settings = ['ui.detailed-exit-code=true', ...extensions.map(([, name]) => `extensions.${name}=`)];
    return new HgReader(program, root, { ...environment, HGRCSKIPREPO: '1', HGPLAIN: '1' }, settings);
  }

  private run(parameters: readonly string[]): Promise<ProgramResult> {
    const { program, root, environment } = this;
    const settings = this.settings.flatMap((setting) => ['--config', setting]);
    return runProgram(
      program,
      ['--noninteractive', '--cwd', root.shown(), '--repository', '.', ...settings, ...parameters],
      {
        environment,
        deadlineMs: READING_DEADLINE_MS,
        signal: root.call.signal,
      },
    );
  }

  /** The rows of a command that takes `--template json`, or `undefined` if it fails. */
  async ask<Row>(parameters: readonly string[]): Promise<Row[] | undefined> {
    const output = outputOf(await this.run([...parameters, '--template', 'json']), this.root.call.signal);
    return output === undefined ? undefined : (JSON.parse(output) as Row[]);
  }

  async complaints(): Promise<Obstacle[]> {
    const commands = [
      ['log', '--rev', '. + tip + bookmark()', '--template', '{files|count}{phase}{manifest}'],
      ['manifest', '--template', ' '],
      ['debugdirstate', '--no-dates'],
    ];
    const complaints = commands.map(async (words) => complaintOf(`hg ${words[0]}`, await this.run(words)));
    return (await Promise.all([...complaints, this.settingsFault()])).flat();
  }

  /** As a style, the file goes through hg's own parser of settings, and nothing in it is run. */
  private async settingsFault(): Promise<Obstacle[]> {
    const subject = `${CONTROL}/hgrc`;
    if (!(await this.root.has(subject))) return [];
    const result = await this.run(['log', '--rev', 'none()', '--style', subject]);
    if (result.outcome !== 'exited' || result.status !== CONFIG_ERROR) return [];
    // hg quotes the line, which may hold a password.
    const line = /:(\d+):/.exec(result.errors)?.[1] ?? '1';
    const text = `hg cannot parse line ${line} of ${subject}, or of a file that it includes, so every command fails. Correct that line.`;
    return [{ code: 'program-fails', severity: 'error', subject, text, steps: [] }];
  }
}

/**
 * The user's own hg, for questions about one repository. It loads none of the repository's settings, which can name
 * extensions and hooks. `hg status` is not for us: it takes a lock, and clears one that it thinks dead.
 */
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { complaintOf, outputOf, READING_DEADLINE_MS } from '../checks/complaints';
import type { Obstacle } from '../checks/obstacles';
import { readText } from '../locks/pointer-file';
import type { Environment } from '../machine/environment';
import { findProgram } from '../machine/find-program';
import { whyNotRun, type Programs } from '../machine/programs';
import { runProgram, type ProgramResult } from '../machine/run-program';
import { LONGEST_TIMER_MS } from '../support/scheduling';
import type { Transport } from '../transport/transport';
import { CONTROL } from './lock-places';

/** These come with hg, but a repository that needs one opens only where it is switched on. */
const NEEDED_EXTENSIONS = {
  'exp-sparse': 'sparse',
  'narrowhg-experimental': 'narrow',
  lfs: 'lfs',
  largefiles: 'largefiles',
};
const CONFIG_ERROR = 30;
/** `hg verify` would keep every writer out while it reads, clear a lock that it thinks dead, and leave one if cancelled. */
const WITHOUT_LOCKS = `import contextlib

def reposetup(ui, repo):
    class unlocked(repo.__class__):
        def lock(self, *args, **options):
            return contextlib.nullcontext()
        wlock = lock
    repo.__class__ = unlocked
`;
/** Large files are on a server, and a censored one is meant to be gone. */
const VERIFYING = ['verify.skipflags=8192', 'censor.policy=ignore', 'extensions.unlocked:required=true'];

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

  private run(parameters: readonly string[], deadlineMs = READING_DEADLINE_MS): Promise<ProgramResult> {
    const { program, root, environment } = this;
    const settings = this.settings.flatMap((setting) => ['--config', setting]);
    return runProgram(
      program,
      ['--noninteractive', '--cwd', root.shown(), '--repository', '.', ...settings, ...parameters],
      {
        environment,
        deadlineMs,
        signal: root.call.signal,
      },
    );
  }

  /** The rows of a command that takes `--template json`, or `undefined` if it fails. */
  async ask<Row>(parameters: readonly string[]): Promise<Row[] | undefined> {
    const output = outputOf(await this.run([...parameters, '--template', 'json']), this.root.call.signal);
    return output === undefined ? undefined : (JSON.parse(output) as Row[]);
  }

  /** Nothing keeps a writer out meanwhile, so the caller must see whether one came. */
  async verify(): Promise<Obstacle[]> {
    const folder = await mkdtemp(join(tmpdir(), 'lockkeeper-'));
    try {
      const extension = join(folder, 'unlocked.py');
      await writeFile(extension, WITHOUT_LOCKS);
      const settings = [...VERIFYING, `extensions.unlocked=${extension}`].flatMap((each) => ['--config', each]);
      return complaintOf('hg verify', await this.run([...settings, 'verify', '--quiet'], LONGEST_TIMER_MS));
    } finally {
      await rm(folder, { recursive: true, force: true });
    }
  }

  /** @param parent As the dirstate has it. Asked for `.`, hg only warns of one that is lost, and commits a new root. */
  async complaints(parent = '.'): Promise<Obstacle[]> {
    const commands = [
      ['log', '--rev', `${parent} + tip + bookmark()`, '--template', '{files|count}{phase}{manifest}'],
      ['manifest', '--template', ' '],
      ['debugdirstate', '--no-dates'],
      ['debugignore'],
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

/** Runs the user's `git` so that it cannot prompt. */
import { delimiter, isAbsolute, join } from 'node:path';
import type { Environment } from './environment';
import { findProgram, isProgram } from './find-program';
import { runProgram, type ProgramOptions, type ProgramResult } from './run-program';
import { runTool } from './run-tool';

export interface GitOptions extends Omit<ProgramOptions, 'folder'> {
  /** Run in this repository, whose configuration can name programs to run. Without it, Git sees no repository. */
  readonly repository?: string;
}

const MAC_STUB = '/usr/bin/git';
/** Lists the programs to try before the Git on PATH. As a variable, it reaches every place that runs Git. */
const CHOSEN = 'LOCKKEEPER_GIT';
/** Set when we run from a hook or an alias, and they would lead Git to that repository. */
const REPOSITORY_VARIABLES = /^GIT_(DIR|WORK_TREE|COMMON_DIR|INDEX_FILE|OBJECT_DIRECTORY|NAMESPACE|PREFIX|CONFIG)$/i;
const NO_PROMPTS = {
  GIT_TERMINAL_PROMPT: '0',
  // Empty, it also stops core.askPass and SSH_ASKPASS.
  GIT_ASKPASS: '',
  SSH_ASKPASS_REQUIRE: 'never',
  GCM_INTERACTIVE: 'never',
};

/** Without the developer tools, macOS's own `git` only opens a dialog that offers them. */
async function isWorkingGit(path: string): Promise<boolean> {
  if (process.platform !== 'darwin' || path !== MAC_STUB) return isProgram(path);
  const { status, output } = await runTool('/usr/bin/xcode-select', ['-p']);
  return status === 0 && isProgram(join(output.trim(), MAC_STUB));
}

/** A view of `environment` in which `runGit` prefers these programs. Both are read on each use. */
export function withChosenGit(environment: Environment, paths: () => readonly string[]): Environment {
  const value = (): string | undefined => paths().join(delimiter) || environment[CHOSEN];
  return new Proxy(environment, {
    get: (target, name) => (name === CHOSEN ? value() : (Reflect.get(target, name) as unknown)),
    ownKeys: (target) => [...new Set([...Reflect.ownKeys(target), ...(value() ? [CHOSEN] : [])])],
    getOwnPropertyDescriptor: (target, name) =>
      name === CHOSEN
        ? { value: value(), enumerable: true, configurable: true }
        : Reflect.getOwnPropertyDescriptor(target, name),
  });
}

async function findGit(environment: Environment): Promise<string | undefined> {
  // A relative path would start in the current folder, which may be a stranger's.
  const chosen = (environment[CHOSEN] ?? '').split(delimiter).filter((path) => isAbsolute(path));
  for (const path of chosen) {
    const program = process.platform === 'win32' ? path.replace(/(\.exe)?$/i, '.exe') : path;
    if (await isWorkingGit(program)) return program;
  }
  return findProgram('git', environment, isWorkingGit);
}

/**
 * A GIT_DIR that keeps Git from looking for a repository. Its parent must exist, since `includeIf` resolves it, and
 * strangers must be unable to create it, which on Windows they could at the top of a drive.
 */
function noRepository(git: string): string {
  return process.platform === 'win32' ? `${git}.no-repository` : '/.no-repository';
}

/** It never throws. */
export async function runGit(parameters: readonly string[], options: GitOptions): Promise<ProgramResult> {
  const git = await findGit(options.environment);
  if (git === undefined) return { outcome: 'absent' };
  const { repository } = options;
  const inherited = Object.entries(options.environment).filter(([name]) => !REPOSITORY_VARIABLES.test(name));
  const nowhere = repository === undefined ? { GIT_DIR: noRepository(git) } : {};
  const place = repository === undefined ? [] : ['-C', repository];
  return runProgram(git, [...place, '-c', 'credential.interactive=false', ...parameters], {
    ...options,
    environment: { ...Object.fromEntries(inherited), ...NO_PROMPTS, ...nowhere, LC_ALL: 'C' },
  });
}

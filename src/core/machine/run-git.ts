/** Runs the user's `git` so that it cannot prompt. */
import { join } from 'node:path';
import { findProgram, isProgram } from './find-program';
import { runProgram, type ProgramOptions, type ProgramResult } from './run-program';
import { runTool } from './run-tool';

export interface GitOptions extends Omit<ProgramOptions, 'folder'> {
  /** Run in this repository, whose configuration can name programs to run. Without it, Git sees no repository. */
  readonly repository?: string;
}

const MAC_STUB = '/usr/bin/git';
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

/** It never throws. */
export async function runGit(parameters: readonly string[], options: GitOptions): Promise<ProgramResult> {
  const git = await findProgram('git', options.environment, isWorkingGit);
  if (git === undefined) return { outcome: 'absent' };
  const { repository } = options;
  const inherited = Object.entries(options.environment).filter(([name]) => !REPOSITORY_VARIABLES.test(name));
  // A path below a file cannot be a repository, so Git looks for none, not even around the home folder.
  const nowhere = repository === undefined ? { GIT_DIR: join(git, 'none') } : {};
  const place = repository === undefined ? [] : ['-C', repository];
  return runProgram(git, [...place, '-c', 'credential.interactive=false', ...parameters], {
    ...options,
    environment: { ...Object.fromEntries(inherited), ...NO_PROMPTS, ...nowhere, LC_ALL: 'C' },
  });
}

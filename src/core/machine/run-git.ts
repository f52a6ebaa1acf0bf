/** Runs the user's `git` so that it cannot prompt, hang or flood us. */
import type { ChildProcess } from 'node:child_process';
import { dirname, join, parse } from 'node:path';
import { limits } from '../support/limits';
import { withSystemCase, type Environment } from './environment';
import { findProgram, isProgram } from './find-program';
import { runTool } from './run-tool';

export interface GitOptions {
  readonly environment: Environment;
  /** Run in this repository, whose configuration can name programs to run. Without it, Git sees no repository. */
  readonly repository?: string;
  readonly input?: string;
  /** Of the output. `latin1` keeps every byte. */
  readonly encoding?: 'utf8' | 'latin1';
  readonly deadlineMs?: number;
  readonly signal?: AbortSignal;
}

export type GitResult =
  | { readonly outcome: 'exited'; readonly status: number; readonly output: string; readonly errors: string }
  /** `absent`: Git is not installed. `failed`: it could not start, or was killed by another. */
  | { readonly outcome: 'absent' | 'failed' | 'late' | 'too-long' | 'cancelled' };

const DEADLINE_MS = 10_000;
const MAX_OUTPUT_BYTES = 4 * limits.replyBytes;
/** A daemon that a helper starts may keep the pipes open long after Git has ended. */
const DRAIN_MS = 250;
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
export async function runGit(parameters: readonly string[], options: GitOptions): Promise<GitResult> {
  const git = await findProgram('git', options.environment, isWorkingGit);
  if (git === undefined) return { outcome: 'absent' };
  const { spawn } = await import('node:child_process');
  if (options.signal?.aborted) return { outcome: 'cancelled' };
  const { repository } = options;
  const inherited = Object.entries(options.environment).filter(([name]) => !REPOSITORY_VARIABLES.test(name));
  // A path below a file cannot be a repository, so Git looks for none, not even around the home folder.
  const nowhere = repository === undefined ? { GIT_DIR: join(git, 'none') } : {};
  try {
    const place = repository === undefined ? [] : ['-C', repository];
    const child = spawn(git, [...place, '-c', 'credential.interactive=false', ...parameters], {
      cwd: process.platform === 'win32' ? dirname(git) : parse(git).root,
      env: { ...Object.fromEntries(inherited), ...NO_PROMPTS, ...nowhere, LC_ALL: 'C' },
      // Its own session: no terminal to prompt on, and a group that can be ended as one.
      detached: process.platform !== 'win32',
      windowsHide: true,
    });
    return await collect(child, options);
  } catch {
    return { outcome: 'failed' };
  }
}

function collect(child: ChildProcess, options: GitOptions): Promise<GitResult> {
  const { input, encoding, deadlineMs = DEADLINE_MS, signal } = options;
  return new Promise((resolve) => {
    const output: Buffer[] = [];
    const errors: Buffer[] = [];
    let size = 0;
    let isSettled = false;

    function settle(result: GitResult): void {
      if (isSettled) return;
      isSettled = true;
      clearTimeout(timer);
      signal?.removeEventListener('abort', cancel);
      process.off('exit', cancel);
      if (result.outcome !== 'exited') endGroup(child);
      for (const stream of [child.stdin, child.stdout, child.stderr]) stream?.destroy();
      resolve(result);
    }
    function finish(status: number | null): void {
      settle(
        status === null
          ? { outcome: 'failed' }
          : {
              outcome: 'exited',
              status,
              output: Buffer.concat(output).toString(encoding),
              errors: Buffer.concat(errors).toString(),
            },
      );
    }
    const cancel = (): void => settle({ outcome: 'cancelled' });
    const gather = (chunks: Buffer[]) => (chunk: Buffer) => {
      chunks.push(chunk);
      if ((size += chunk.length) > MAX_OUTPUT_BYTES) settle({ outcome: 'too-long' });
    };

    let timer = setTimeout(() => settle({ outcome: 'late' }), deadlineMs);
    signal?.addEventListener('abort', cancel);
    process.on('exit', cancel);
    child.on('error', () => settle({ outcome: 'failed' })).on('close', finish);
    child.on('exit', (status) => {
      clearTimeout(timer);
      // The immediate lets what is already in the pipes be read first.
      if (!isSettled) timer = setTimeout(() => setImmediate(finish, status), DRAIN_MS);
    });
    child.stdout?.on('data', gather(output));
    child.stderr?.on('data', gather(errors));
    child.stdin?.on('error', () => undefined).end(input);
  });
}

function endGroup({ pid }: ChildProcess): void {
  if (pid === undefined) return;
  if (process.platform === 'win32') {
    const system = withSystemCase(process.env).SystemRoot ?? 'C:\\Windows';
    return void runTool(join(system, 'System32', 'taskkill.exe'), ['/pid', String(pid), '/t', '/f']);
  }
  try {
    process.kill(-pid, 'SIGKILL');
  } catch {
    // All of it has ended already.
  }
}

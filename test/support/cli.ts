/** Runs the built command line. `npm test` builds it first. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { root } from '../../scripts/lib/project.mjs';

export const cliPath = join(root, 'dist', 'cli.js');

/** A safety net: no test waits this long for a process that works. */
const PATIENCE_MS = 60_000;

export interface Place {
  /** The whole environment, with a scratch HOME. */
  readonly env: NodeJS.ProcessEnv;
  /** The working directory. */
  readonly folder?: string;
}

export function startProgram(program: string, args: readonly string[], { env, folder }: Place) {
  const child = spawn(program, args, { env, cwd: folder, timeout: PATIENCE_MS, killSignal: 'SIGKILL' });
  const seen = { stdout: '', stderr: '' };
  let ended = false;
  let onChange = () => undefined;
  for (const name of ['stdout', 'stderr'] as const) {
    child[name].setEncoding('utf8').on('data', (text) => {
      seen[name] += text;
      onChange();
    });
  }
  const result = once(child, 'close').then(([status, signal]) => {
    ended = true;
    onChange();
    return { status: status as number | null, signal: signal as string | null, ...seen };
  });
  const matched = { stdout: 0, stderr: 0 };

  /** Waits for output that comes after the last match. */
  async function waitFor(pattern: RegExp, stream: 'stdout' | 'stderr' = 'stdout'): Promise<void> {
    for (;;) {
      const match = pattern.exec(seen[stream].slice(matched[stream]));
      if (match) return void (matched[stream] += match.index + match[0].length);
      if (ended) throw new Error(`It ended without printing ${pattern}:\n${seen.stdout}${seen.stderr}`);
      await new Promise((resolve) => (onChange = resolve));
    }
  }
  return { child, result, waitFor, type: (text: string) => void child.stdin.write(text) };
}

export function startCli(args: readonly string[], place: Place) {
  return startProgram(process.execPath, [cliPath, ...args], place);
}

/** Runs to the end, without a terminal. */
export function runCli(args: readonly string[], place: Place) {
  const { child, result } = startCli(args, place);
  child.stdin.end();
  return result;
}

/** `list --json`, parsed, with the exit status. */
export async function listJson(args: readonly string[], place: Place) {
  const { status, stdout } = await runCli(['list', '--json', ...args], place);
  return { status, ...JSON.parse(stdout) };
}

const PTY = `
import os, pty, sys
status = os.waitstatus_to_exitcode(pty.spawn(sys.argv[1:]))
sys.exit(status if status >= 0 else 128 - status)`;

/** Runs Node on a real terminal, whose whole screen is `stdout`. Guard with `needs('python3')`. */
export function startNodeOnTerminal(args: readonly string[], place: Place) {
  return startProgram('python3', ['-c', PTY, process.execPath, ...args], place);
}

export function startCliOnTerminal(args: readonly string[], place: Place) {
  return startNodeOnTerminal([cliPath, ...args], place);
}

/** Runs one of the user's programs so that it cannot prompt, hang or flood us. */
import type { ChildProcess } from 'node:child_process';
import { dirname, join, parse } from 'node:path';
import { limits } from '../support/limits';
import { withSystemCase, type Environment } from './environment';
import { runTool } from './run-tool';

export interface ProgramOptions {
  readonly environment: Environment;
  /** By default one that holds no repository. */
  readonly folder?: string;
  readonly input?: string;
  /** Whom it runs as. Only root may name one. */
  readonly account?: { readonly uid: number; readonly gid: number };
  /** Of the output. `latin1` keeps every byte. */
  readonly encoding?: 'utf8' | 'latin1';
  readonly deadlineMs?: number;
  readonly signal?: AbortSignal;
}

export type ProgramResult =
  | { readonly outcome: 'exited'; readonly status: number; readonly output: string; readonly errors: string }
  /** `absent`: it is not installed. `failed`: it could not start, or was killed by another. */
  | { readonly outcome: 'absent' | 'failed' | 'late' | 'too-long' | 'cancelled' };

const DEADLINE_MS = 10_000;
const MAX_OUTPUT_BYTES = 4 * limits.replyBytes;
/** A daemon that it starts may keep the pipes open long after it has ended. */
const DRAIN_MS = 250;

/** It never throws. `program` is a full path, or `undefined` where none was found. */
export async function runProgram(
  program: string | undefined,
  parameters: readonly string[],
  options: ProgramOptions,
): Promise<ProgramResult> {
  if (program === undefined) return { outcome: 'absent' };
  const { spawn } = await import('node:child_process');
  if (options.signal?.aborted) return { outcome: 'cancelled' };
  try {
    const child = spawn(program, parameters, {
      cwd: options.folder ?? (process.platform === 'win32' ? dirname(program) : parse(program).root),
      env: options.environment,
      uid: options.account?.uid,
      gid: options.account?.gid,
      // Its own session: no terminal to prompt on, and a group that can be ended as one.
      detached: process.platform !== 'win32',
      windowsHide: true,
    });
    return await collect(child, options);
  } catch {
    return { outcome: 'failed' };
  }
}

function collect(child: ChildProcess, options: ProgramOptions): Promise<ProgramResult> {
  const { input, encoding, deadlineMs = DEADLINE_MS, signal } = options;
  return new Promise((resolve) => {
    const output: Buffer[] = [];
    const errors: Buffer[] = [];
    let size = 0;
    let isSettled = false;

    function settle(result: ProgramResult): void {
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

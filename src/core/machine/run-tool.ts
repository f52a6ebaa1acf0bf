import { limits } from '../support/limits';

export interface ToolResult {
  readonly output: string;
  /** Absent if it could not be started, was killed, took too long or printed too much. */
  readonly status?: number;
}

/** Runs one of the system's own tools, named by its full path. */
export async function runTool(program: string, parameters: readonly string[], locale = 'C'): Promise<ToolResult> {
  const { execFile } = await import('node:child_process');
  const env = { ...process.env, LC_ALL: locale, TZ: 'UTC' };
  const options = {
    env,
    timeout: 10_000,
    killSignal: 'SIGKILL',
    maxBuffer: 4 * limits.replyBytes,
    windowsHide: true,
  } as const;
  return new Promise((resolve) =>
    execFile(program, parameters, options, (error, output) =>
      resolve({ output, status: !error ? 0 : typeof error.code === 'number' ? error.code : undefined }),
    ),
  );
}

import { limits } from '../limits';

/** The output of one of the system's own tools, named by its full path. A failure gives what it printed. */
export async function runTool(program: string, parameters: readonly string[]): Promise<string> {
  const { execFile } = await import('node:child_process');
  const env = { ...process.env, LC_ALL: 'C', TZ: 'UTC' };
  const options = { env, timeout: 10_000, maxBuffer: limits.replyBytes, windowsHide: true };
  return new Promise((resolve) => execFile(program, parameters, options, (_error, output) => resolve(output)));
}

import { startProgram } from './cli';

/** Starts a process that keeps a file open. Gives its pid, and the function that ends it. */
export async function keepOpen(path: string) {
  const script = 'exec 3<"$0" && echo open && read line';
  const { child, result, waitFor } = startProgram('sh', ['-c', script, path], { env: { PATH: process.env.PATH } });
  await waitFor(/open/);
  return { pid: child.pid, close: async () => void (child.kill(), await result) };
}

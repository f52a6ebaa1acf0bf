/** What is mounted where, as one process sees it. */
import { readFile } from 'node:fs/promises';

export async function mountPointsOf(pid: number | 'self'): Promise<string[]> {
  const table = await readFile(`/proc/${pid}/mountinfo`, 'utf8').catch(() => '');
  const unescaped = (path: string): string =>
    path.replace(/\\([0-7]{3})/g, (_, code: string) => String.fromCharCode(parseInt(code, 8)));
  return table
    .split('\n')
    .flatMap((line) => line.split(' ', 5)[4] ?? [])
    .map(unescaped);
}

let reading: Promise<string[]> | undefined;

/** Those who ask at the same time share one reading. */
export async function isMountPoint(path: string): Promise<boolean> {
  reading ??= mountPointsOf('self').finally(() => (reading = undefined));
  return (await reading).includes(path);
}

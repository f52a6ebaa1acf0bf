/** Windows from inside WSL, which can run its programs. */
import type { Process } from '../snapshot';
import { splitCommandLine } from '../windows/parse/command-line';
import { unseen, type Ask, type Side } from './side';

const place = 'Windows';
/** Only commands, which Constrained Language Mode allows. */
const COMMAND_LINES = 'Get-CimInstance Win32_Process | Select-Object ProcessId,CommandLine | ConvertTo-Json -Compress';

export async function lookIntoWindows(ask: Ask): Promise<Side> {
  const output = (await ask('tasklist.exe', ['/m', '/fo', 'csv', '/nh'])) ?? '';
  const processes = [...output.matchAll(/^"(.*?)","(\d+)","(.*)"/gm)].map(([, name = '', pid, list = '']): Process => {
    const files = list.split(',').map((library) => ({ path: `\\${library.trim()}` }));
    // Of a guarded or a 32-bit process, it shows none of the program's own libraries.
    const inside = files.some(({ path }) => /^\\kernel32\.dll$/i.test(path)) ? { files } : undefined;
    return { pid: Number(pid), parent: 0, name: name.replace(/\.exe$/i, ''), startedMs: 0, state: 'running', inside };
  });
  if (processes.length === 0) return unseen(place);
  let closer: Promise<Side | undefined> | undefined;
  return { place, processes, closer: () => (closer ??= withCommandLines(ask, processes)) };
}

async function withCommandLines(ask: Ask, listed: readonly Process[]): Promise<Side | undefined> {
  const output = await ask('powershell.exe', ['-NoProfile', '-NonInteractive', '-Command', COMMAND_LINES]);
  try {
    const rows = JSON.parse(output ?? '') as { ProcessId: number; CommandLine: string | null }[];
    const lines = new Map(rows.map(({ ProcessId, CommandLine }) => [ProcessId, CommandLine]));
    const processes = listed.map((each) => {
      const line = lines.get(each.pid);
      return line ? { ...each, commandLine: splitCommandLine(line) } : each;
    });
    return { place, processes };
  } catch {
    return undefined;
  }
}

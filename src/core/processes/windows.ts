import { realpath } from 'node:fs/promises';
import { win32 } from 'node:path';
import type { ProcessInfo, ProcessTable } from './process-table';
import { runTool } from './run-tool';

export const windowsProcesses: ProcessTable = {
  lookUp: async (pid) => (await query(`ProcessId=${pid}`))[0],

  /** Windows does not tell another process's directory. Our own is asked for too, to know that the query ran. */
  async listGit() {
    const found = await query(`Name LIKE ''git%.exe'' OR ProcessId=${process.pid}`);
    return found.length > 0 ? found.filter(({ pid }) => pid !== process.pid) : undefined;
  },

  /** Nor does it tell who has a file open. It refuses to remove such a file instead. */
  openersOf: () => Promise.resolve({ pids: [], incomplete: false }),

  blindSpot: async (path) =>
    (await realpath(path).catch(() => '\\\\')).startsWith('\\\\')
      ? 'the disk may be shared with other machines'
      : undefined,
};

async function query(filter: string): Promise<ProcessInfo[]> {
  const powershell = win32.join(
    process.env.SystemRoot ?? 'C:\\Windows',
    'System32/WindowsPowerShell/v1.0/powershell.exe',
  );
  const script =
    `[Console]::OutputEncoding = [Text.Encoding]::UTF8; Get-CimInstance Win32_Process -Filter '${filter}' | ` +
    "ForEach-Object { '{0} {1} {2}' -f $_.ProcessId, ([DateTimeOffset]$_.CreationDate).ToUnixTimeMilliseconds(), $_.CommandLine }";
  return parseProcessLines(await runTool(powershell, ['-NoProfile', '-NonInteractive', '-Command', script]));
}

export function parseProcessLines(output: string): ProcessInfo[] {
  return output.split(/\r?\n/).flatMap((line) => {
    const [, pid, started, command = ''] = /^\uFEFF?(\d+) (\d+) (.*)$/s.exec(line) ?? [];
    return pid === undefined
      ? []
      : { pid: Number(pid), startedMs: Number(started), zombie: false, commandLine: command.split(' ') };
  });
}

import { realpath } from 'node:fs/promises';
import { hostname } from 'node:os';
import { win32 } from 'node:path';
import { runTool } from './run-tool';
import type { Machine, Process } from './snapshot';

const SCRIPT =
  '[Console]::OutputEncoding = [Text.Encoding]::UTF8; Get-CimInstance Win32_Process | Where-Object CreationDate | ' +
  "ForEach-Object { '{0} {1} {2} {3}|{4}' -f $_.ProcessId, $_.ParentProcessId, ([DateTimeOffset]$_.CreationDate).ToUnixTimeMilliseconds(), $_.Name, $_.CommandLine }";

export const windows: Machine = {
  async snapshot() {
    const known = { host: hostname(), takenMs: Date.now(), splitsArguments: true };
    const powershell = win32.join(
      process.env.SystemRoot ?? 'C:\\Windows',
      'System32/WindowsPowerShell/v1.0/powershell.exe',
    );
    const processes = parseProcessLines(
      (await runTool(powershell, ['-NoProfile', '-NonInteractive', '-Command', SCRIPT])).output,
    );
    return processes.some(({ pid }) => pid === process.pid)
      ? { ...known, processes, insideFailure: 'PowerShell does not tell which files a process has open' }
      : { ...known, processes: [], listFailure: 'PowerShell gave no list of the processes' };
  },

  async diskOf(path) {
    const real = await realpath(path).catch(() => undefined);
    return real === undefined
      ? undefined
      : { reach: real.startsWith('\\\\') ? 'shared' : 'local', recordsOwners: false };
  },
};

function parseProcessLines(output: string): Process[] {
  return [...output.matchAll(/^\uFEFF?(\d+) (\d+) (\d+) ([^|\n]*)\|([^\r\n]*)/gm)].map(
    ([, pid, parent, started, name = '', command = '']) => ({
      pid: Number(pid),
      parent: Number(parent),
      name: name.replace(/\.exe$/i, ''),
      startedMs: Number(started),
      state: 'running',
      commandLine: command.split(' '),
    }),
  );
}

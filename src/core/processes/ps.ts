import { existsSync } from 'node:fs';
import { isGitProgram, type ProcessInfo, type ProcessTable } from './process-table';
import { runTool } from './run-tool';

const COLUMNS = ['pid', 'state', 'lstart', 'command'].flatMap((column) => ['-o', `${column}=`]);

/** macOS and the BSDs. */
export const psProcesses: ProcessTable = {
  lookUp: async (pid) => parsePs(await runTool('/bin/ps', ['-ww', ...COLUMNS, '-p', String(pid)]))[0],

  async listGit() {
    const all = parsePs(await runTool('/bin/ps', ['-A', '-ww', ...COLUMNS]));
    const gits = all.filter(({ commandLine: [program = ''], zombie }) => !zombie && isGitProgram(program));
    if (gits.length === 0) return all.length > 0 ? [] : undefined;
    const listed = await lsof('-a', '-d', 'cwd', '-p', gits.map(({ pid }) => pid).join(), '-Fpn');
    const directories = parseLsof(listed ?? '');
    return gits.map((git) => ({
      ...git,
      places: directories.get(git.pid)?.filter((path) => !path.endsWith('Permission denied)')),
    }));
  },

  async openersOf(path, ownerId) {
    const listed = await lsof('-t', '--', path);
    const pids = (listed?.match(/^\d+$/gm) ?? []).map(Number).filter((pid) => pid !== process.pid);
    return { pids, incomplete: listed === undefined || ![0, ownerId].includes(process.getuid?.()) };
  },

  // With -l, df names the file's disk only if that is local.
  blindSpot: async (path) =>
    (await runTool('/bin/df', ['-l', path])).trim().includes('\n')
      ? undefined
      : 'the disk may be shared with other machines',
};

async function lsof(...parameters: string[]): Promise<string | undefined> {
  const program = ['/usr/sbin/lsof', '/usr/bin/lsof', '/usr/local/sbin/lsof'].find((path) => existsSync(path));
  return program && runTool(program, ['-w', '-n', '-P', ...parameters]);
}

/** The working directories in what `lsof -Fpn` prints, by pid. */
export function parseLsof(output: string): Map<number, string[]> {
  return new Map(
    [...output.matchAll(/^p(\d+)\n(?:f.*\n)?n(\/[^\n]*)/gm)].map(([, pid, path = '']) => [Number(pid), [path]]),
  );
}

export function parsePs(output: string): ProcessInfo[] {
  return output.split('\n').flatMap((line) => {
    const [, pid, state = '', started, command = ''] =
      /^\s*(\d+)\s+(\S+)\s+(\w+ \w+ +\d+ [\d:]+ \d+) *(.*)$/s.exec(line) ?? [];
    if (pid === undefined) return [];
    return {
      pid: Number(pid),
      startedMs: Date.parse(`${started} UTC`),
      zombie: state.startsWith('Z'),
      commandLine: command.split(' '),
    };
  });
}

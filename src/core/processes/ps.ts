import type { ProcessInfo, ProcessTable } from './process-table';
import { runTool } from './run-tool';

const COLUMNS = ['pid', 'state', 'lstart', 'command'].flatMap((column) => ['-o', `${column}=`]);

/** macOS and the BSDs. */
export const psProcesses: ProcessTable = {
  lookUp: async (pid) => parsePs(await runTool('/bin/ps', ['-ww', ...COLUMNS, '-p', String(pid)]))[0],
};

function parsePs(output: string): ProcessInfo[] {
  return output.split('\n').flatMap((line) => {
    const [, pid, state = '', started, command = ''] = /^\s*(\d+)\s+(\S+)\s+(\w+ \w+ +\d+ [\d:]+ \d+)\s*(.*)$/.exec(line) ?? [];
    if (pid === undefined) return [];
    return { pid: Number(pid), startedMs: Date.parse(`${started} UTC`), zombie: state.startsWith('Z'), commandLine: command.split(' ') };
  });
}

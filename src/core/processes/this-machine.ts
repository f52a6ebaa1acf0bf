import { linuxProcesses } from './linux';
import type { ProcessTable } from './process-table';
import { psProcesses } from './ps';
import { windowsProcesses } from './windows';

export const processTable: ProcessTable =
  process.platform === 'linux' ? linuxProcesses : process.platform === 'win32' ? windowsProcesses : psProcesses;

import { api } from './api';
import { useOfFiles } from './file-use';
import { gatherProcesses } from './processes';

export const calls = {
  gatherProcesses,
  useOfFiles,
  driveTypes: (roots: readonly string[]): number[] => roots.map((root) => api.GetDriveTypeW(root)),
};

/** Who has a file open. Our own open asks only for attributes, so it takes no part in sharing and keeps nobody out. */
import { lstatSync } from 'node:fs';
import { toNamespacedPath } from 'node:path';
import type { FileUse } from '../../snapshot';
import { ownerOfFile, viewer } from './accounts';
import { api, withHandle, wordAt } from './api';
import { fileIdOf, openersByFileId } from './handle-table';

const READ_ATTRIBUTES = 0x80;
const SHARE_ALL = 7;
const OPEN_EXISTING = 3;
const BACKUP_SEMANTICS_AND_NO_FOLLOW = 0x02200000;
const PROCESS_IDS_USING_FILE = 47;
/** Not implemented, and no such class. */
const MISSING = [0xc0000002, 0xc0000003];

export function useOfFiles(paths: readonly string[]): FileUse[] {
  const list = Buffer.alloc(2 ** 15);
  let table: Map<string, number[]> | undefined;

  function openersOf(handle: number): number[] | undefined {
    const status = api.NtQueryInformationFile(handle, Buffer.alloc(16), list, list.length, PROCESS_IDS_USING_FILE);
    if (status === 0) return Array.from({ length: list.readUInt32LE() }, (_, at) => wordAt(list, 8 + 8 * at));
    const id = MISSING.includes(status) ? fileIdOf(handle) : undefined;
    return id === undefined ? undefined : ((table ??= openersByFileId(handle)).get(id) ?? []);
  }

  return paths.map(toNamespacedPath).map((path) => {
    const file = api.CreateFileW(
      path,
      READ_ATTRIBUTES,
      SHARE_ALL,
      null,
      OPEN_EXISTING,
      BACKUP_SEMANTICS_AND_NO_FOLLOW,
      0,
    );
    const pids = withHandle(file, openersOf);
    if (!pids)
      return isMissing(path) ? { pids: [] } : { pids: [], failure: 'Windows did not say who has the file open' };
    const others = [...new Set(pids)].filter((pid) => pid !== process.pid);
    return { pids: others, isViewers: !!viewer && ownerOfFile(path) === viewer.sid };
  });
}

function isMissing(path: string): boolean {
  try {
    return !lstatSync(path, { throwIfNoEntry: false });
  } catch {
    return false;
  }
}

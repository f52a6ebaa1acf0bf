/** Every process's open files, from the system's table of handles. */
import { api, systemTable, THIS_PROCESS, withHandle, wordAt } from './api';

const EXTENDED_HANDLE_INFORMATION = 64;
const [FIRST_ENTRY, ENTRY_SIZE] = [16, 40];
const PROCESS_DUP_HANDLE = 0x40;
const SAME_ACCESS = 2;
const FILE_TYPE_DISK = 1;
/** To read, write, append or delete. */
const USES_CONTENT = 0x10007;
const [SHARE_ALL, OPEN_EXISTING] = [7, 3];
/** The name as it was opened, which needs no question to a server. */
const NAME_AS_OPENED = 8;

export function fileIdOf(handle: number): string | undefined {
  // A question to a pipe can wait for as long as its owner's read does.
  if (api.GetFileType(handle) !== FILE_TYPE_DISK) return undefined;
  const facts = Buffer.alloc(52);
  if (!api.GetFileInformationByHandle(handle, facts)) return undefined;
  return `${facts.readUInt32LE(28)}:${facts.toString('hex', 44, 52)}`;
}

/**
 * What `read` makes of each open file, by process. One that may not be looked into is left out.
 * @param sample An open file of ours, which shows the number that this system gives to the type.
 */
function readOpenFiles(
  sample: number,
  read: (handle: number) => string | undefined,
  pids?: readonly number[],
): Map<number, string[]> {
  const table = systemTable(EXTENDED_HANDLE_INFORMATION, 'the open files');
  const entries = Array.from({ length: wordAt(table, 0) }, (_, index) => FIRST_ENTRY + index * ENTRY_SIZE).map(
    (at) => ({
      pid: wordAt(table, at + 8),
      handle: wordAt(table, at + 16),
      access: table.readUInt32LE(at + 24),
      type: table.readUInt16LE(at + 30),
    }),
  );
  const own = entries.find(({ pid, handle }) => pid === process.pid && handle === sample);
  if (!own) throw new Error('Windows gave no list of the open files');
  const files = entries.filter(
    ({ pid, type, access }) => type === own.type && pid !== own.pid && access & USES_CONTENT,
  );

  const found = new Map<number, string[]>();
  const copy = Buffer.alloc(8);
  for (const pid of pids ?? new Set(files.map((each) => each.pid))) {
    const answers = withHandle(api.OpenProcess(PROCESS_DUP_HANDLE, 0, pid), (owner) =>
      files
        .filter((each) => each.pid === pid)
        .flatMap(({ handle }) =>
          api.DuplicateHandle(owner, handle, THIS_PROCESS, copy, 0, 0, SAME_ACCESS)
            ? (withHandle(wordAt(copy, 0), read) ?? [])
            : [],
        ),
    );
    if (answers) found.set(pid, answers);
  }
  return found;
}

/** For a system that cannot be asked about one file, as Wine cannot. */
export function openersByFileId(sample: number): Map<string, number[]> {
  const openers = new Map<string, number[]>();
  for (const [pid, ids] of readOpenFiles(sample, fileIdOf))
    for (const id of ids) openers.set(id, [...(openers.get(id) ?? []), pid]);
  return openers;
}

export function openPathsOf(pids: readonly number[]): Map<number, string[]> {
  const name = Buffer.alloc(2 ** 16);
  function pathOf(handle: number): string | undefined {
    if (api.GetFileType(handle) !== FILE_TYPE_DISK) return undefined;
    const length = api.GetFinalPathNameByHandleW(handle, name, name.length / 2, NAME_AS_OPENED);
    return name.toString('utf16le', 0, 2 * length).replace(/^\\\\\?\\(?=[a-z]:)/i, '') || undefined;
  }
  const own = api.CreateFileW(process.execPath, 0, SHARE_ALL, null, OPEN_EXISTING, 0, 0);
  return withHandle(own, (sample) => readOpenFiles(sample, pathOf, pids)) ?? new Map<number, string[]>();
}

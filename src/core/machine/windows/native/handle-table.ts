/** For a system that cannot be asked about one file, as Wine cannot: a look at every process's open files. */
import { api, systemTable, THIS_PROCESS, withHandle, wordAt } from './api';

const EXTENDED_HANDLE_INFORMATION = 64;
const [FIRST_ENTRY, ENTRY_SIZE] = [16, 40];
const PROCESS_DUP_HANDLE = 0x40;
const SAME_ACCESS = 2;
const FILE_TYPE_DISK = 1;
/** To read, write, append or delete. */
const USES_CONTENT = 0x10007;

export function fileIdOf(handle: number): string | undefined {
  // A question to a pipe can wait for as long as its owner's read does.
  if (api.GetFileType(handle) !== FILE_TYPE_DISK) return undefined;
  const facts = Buffer.alloc(52);
  if (!api.GetFileInformationByHandle(handle, facts)) return undefined;
  return `${facts.readUInt32LE(28)}:${facts.toString('hex', 44, 52)}`;
}

/** @param sample An open file of ours, which shows the number that this system gives to the type. */
export function openersByFileId(sample: number): Map<string, number[]> {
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

  const openers = new Map<string, number[]>();
  const copy = Buffer.alloc(8);
  for (const pid of new Set(files.map((each) => each.pid))) {
    withHandle(api.OpenProcess(PROCESS_DUP_HANDLE, 0, pid), (owner) => {
      for (const { handle } of files.filter((each) => each.pid === pid)) {
        if (!api.DuplicateHandle(owner, handle, THIS_PROCESS, copy, 0, 0, SAME_ACCESS)) continue;
        const id = withHandle(wordAt(copy, 0), fileIdOf);
        if (id !== undefined) openers.set(id, [...(openers.get(id) ?? []), pid]);
      }
    });
  }
  return openers;
}

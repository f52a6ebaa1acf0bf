/** Windows' own calls. Handles and addresses are numbers, and structures are buffers in the 64-bit layout. */
import koffi from 'koffi';

type Call = (...parameters: (number | string | Buffer | null)[]) => number;

/** These are known DLLs, which Windows takes only from its own folder. */
const [kernel, nt, security] = ['kernel32.dll', 'ntdll.dll', 'advapi32.dll'].map((name) => koffi.load(name));
const [HANDLE, SIZE, DWORD, BOOL, STATUS, BYTES, TEXT] = [
  'intptr_t',
  'size_t',
  'uint32_t',
  'int',
  'uint32_t',
  'void *',
  'str16',
] as const;

function declare(library: typeof kernel, name: string, result: string, ...parameters: string[]): Call {
  return library?.func(name, result, parameters) as Call;
}

export const api = {
  CloseHandle: declare(kernel, 'CloseHandle', BOOL, HANDLE),
  CreateFileW: declare(kernel, 'CreateFileW', HANDLE, TEXT, DWORD, DWORD, BYTES, DWORD, DWORD, HANDLE),
  DuplicateHandle: declare(kernel, 'DuplicateHandle', BOOL, HANDLE, HANDLE, HANDLE, BYTES, DWORD, BOOL, DWORD),
  GetDriveTypeW: declare(kernel, 'GetDriveTypeW', DWORD, TEXT),
  GetFileInformationByHandle: declare(kernel, 'GetFileInformationByHandle', BOOL, HANDLE, BYTES),
  GetFinalPathNameByHandleW: declare(kernel, 'GetFinalPathNameByHandleW', DWORD, HANDLE, BYTES, DWORD, DWORD),
  GetFileType: declare(kernel, 'GetFileType', DWORD, HANDLE),
  OpenProcess: declare(kernel, 'OpenProcess', HANDLE, DWORD, BOOL, DWORD),
  QueryFullProcessImageNameW: declare(kernel, 'QueryFullProcessImageNameW', BOOL, HANDLE, DWORD, BYTES, BYTES),
  ReadProcessMemory: declare(kernel, 'ReadProcessMemory', BOOL, HANDLE, SIZE, BYTES, SIZE, BYTES),
  NtQueryInformationFile: declare(nt, 'NtQueryInformationFile', STATUS, HANDLE, BYTES, BYTES, DWORD, DWORD),
  NtQueryInformationProcess: declare(nt, 'NtQueryInformationProcess', STATUS, HANDLE, DWORD, BYTES, DWORD, BYTES),
  NtQuerySystemInformation: declare(nt, 'NtQuerySystemInformation', STATUS, DWORD, BYTES, DWORD, BYTES),
  GetFileSecurityW: declare(security, 'GetFileSecurityW', BOOL, TEXT, DWORD, BYTES, DWORD, BYTES),
  GetTokenInformation: declare(security, 'GetTokenInformation', BOOL, HANDLE, DWORD, BYTES, DWORD, BYTES),
  OpenProcessToken: declare(security, 'OpenProcessToken', BOOL, HANDLE, DWORD, BYTES),
};

export const THIS_PROCESS = -1;
const STATUS_INFO_LENGTH_MISMATCH = 0xc0000004;
const LARGEST_TABLE = 256 * 2 ** 20;

export const addressOf = (buffer: Buffer): number => Number(koffi.address(buffer));
export const wordAt = (buffer: Buffer, offset: number): number => Number(buffer.readBigInt64LE(offset));

/** Gives `undefined` for a handle that could not be opened. */
export function withHandle<T>(handle: number, use: (handle: number) => T): T | undefined {
  if (handle === 0 || handle === -1) return undefined;
  try {
    return use(handle);
  } finally {
    api.CloseHandle(handle);
  }
}

/** One of the system's tables, which may grow between two calls. */
export function systemTable(kind: number, what: string): Buffer {
  const needed = Buffer.alloc(4);
  for (let size = 2 ** 20; size <= LARGEST_TABLE; size = Math.max(2 * size, needed.readUInt32LE() + 2 ** 16)) {
    const table = Buffer.alloc(size);
    const status = api.NtQuerySystemInformation(kind, table, size, needed);
    if (status === 0) return table;
    if (status !== STATUS_INFO_LENGTH_MISMATCH)
      throw new Error(`Windows did not list ${what} (0x${status.toString(16)})`);
  }
  throw new Error(`Windows has too many ${what} to list`);
}

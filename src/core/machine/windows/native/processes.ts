/** The list needs no right to any process. All else is asked of each, and left out where Windows refuses. */
import { findOfInterest } from '../../of-interest';
import type { Interest, Process, Request } from '../../snapshot';
import { splitCommandLine } from '../parse/command-line';
import { ProcessMemory } from '../parse/process-memory';
import { isLauncher, parseProcessTable } from '../parse/process-table';
import { accountOf, viewer } from './accounts';
import { addressOf, api, systemTable, withHandle, wordAt } from './api';

const SYSTEM_PROCESS_INFORMATION = 5;
const QUERY_LIMITED_INFORMATION = 0x1000;
const VM_READ = 0x10;
const BASIC_INFORMATION = 0;
const WOW64_INFORMATION = 26;
const COMMAND_LINE_INFORMATION = 60;
/** Windows' own programs load no Git, except these, which load other people's code. */
const HOSTS_OTHERS = /^(powershell(_ise)?|explorer|dllhost|rundll32|w3wp)$/i;

const windowsFolder = `${process.env.SystemRoot ?? 'C:\\Windows'}\\`.toLowerCase();
const scratch = Buffer.alloc(2 ** 16 + 16);

export function gatherProcesses(request: Request): Process[] {
  const { pid, interest } = request;
  const table = systemTable(SYSTEM_PROCESS_INFORMATION, 'the processes');
  const listed = parseProcessTable(table, addressOf(table));
  if (!listed.some((each) => each.pid === process.pid)) throw new Error('Windows gave no list of the processes');

  const near = pid === undefined ? undefined : findOfInterest(listed, { pid });
  const isLookedAt = (each: Process): boolean => near?.has(each) ?? (!!interest && each.state !== 'ended');
  const looked = listed.map((each) => (isLookedAt(each) ? withLibraries(withIdentity(each), interest) : each));
  const wanted = findOfInterest(looked, near ? { pid } : request);
  return looked.map((each) =>
    wanted.has(each) ? { ...withDetails(each, interest), onlyLaunches: isLauncher(each, looked) } : each,
  );
}

function withIdentity(listed: Process): Process {
  const found = withHandle(api.OpenProcess(QUERY_LIMITED_INFORMATION, 0, listed.pid), (handle) => {
    const length = Buffer.alloc(4);
    length.writeUInt32LE(2 ** 15);
    const isNamed = api.QueryFullProcessImageNameW(handle, 0, scratch, length);
    const program = isNamed ? scratch.toString('utf16le', 0, 2 * length.readUInt32LE()) : undefined;
    return { program, account: accountOf(handle) };
  });
  const { program, account } = found ?? {};
  const isViewers = !!account && account.sid === viewer?.sid && account.isElevated === viewer.isElevated;
  return { ...listed, program, isViewers };
}

function withLibraries(each: Process, interest: Interest | undefined): Process {
  if (!interest) return each;
  const { name, program } = each;
  // Security software also takes a read of some of Windows' own processes for an attack.
  const isWindows = program?.toLowerCase().startsWith(windowsFolder) && !HOSTS_OTHERS.test(name);
  if (isWindows || interest.names.test(name)) return each;
  const libraries = readMemory(each.pid, (memory) => memory.libraries());
  const files = libraries?.filter((path) => interest.files.test(path)).map((path) => ({ path }));
  return files ? { ...each, inside: { files } } : each;
}

function withDetails(each: Process, interest: Interest | undefined): Process {
  const found = interest && readMemory(each.pid, (memory) => memory.parameters(interest.variables));
  const line =
    found?.commandLine ?? askCommandLine(each.pid) ?? readMemory(each.pid, (it) => it.parameters([]))?.commandLine;
  const inside = found && { files: each.inside?.files ?? [], directory: found.directory, variables: found.variables };
  return { ...each, commandLine: line ? splitCommandLine(line) : undefined, inside: inside ?? each.inside };
}

/** Windows tells this even of an elevated process, whose memory it guards. */
function askCommandLine(pid: number): string | undefined {
  return withHandle(api.OpenProcess(QUERY_LIMITED_INFORMATION, 0, pid), (handle) =>
    api.NtQueryInformationProcess(handle, COMMAND_LINE_INFORMATION, scratch, scratch.length, null) === 0
      ? scratch.toString('utf16le', 16, 16 + scratch.readUInt16LE())
      : undefined,
  );
}

function readMemory<T>(pid: number, use: (memory: ProcessMemory) => T | undefined): T | undefined {
  return withHandle(api.OpenProcess(QUERY_LIMITED_INFORMATION | VM_READ, 0, pid), (handle) => {
    const [basic, narrow] = [Buffer.alloc(48), Buffer.alloc(8)];
    if (api.NtQueryInformationProcess(handle, BASIC_INFORMATION, basic, basic.length, null) !== 0) return undefined;
    if (api.NtQueryInformationProcess(handle, WOW64_INFORMATION, narrow, narrow.length, null) !== 0) return undefined;
    const read = (address: number, into: Buffer): boolean =>
      api.ReadProcessMemory(handle, address, into, into.length, null) !== 0;
    // A 32-bit process has two blocks, and keeps only its own up to date.
    const block = wordAt(narrow, 0);
    return use(block === 0 ? new ProcessMemory(read, wordAt(basic, 8), 64) : new ProcessMemory(read, block, 32));
  });
}

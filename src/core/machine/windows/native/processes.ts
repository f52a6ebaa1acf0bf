/** The list needs no right to any process. All else is asked of each, and left out where Windows refuses. */
import { existsSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { Family } from '../../family';
import { findOfInterest } from '../../of-interest';
import type { Interest, Process, Request } from '../../snapshot';
import { splitCommandLine } from '../parse/command-line';
import { ProcessMemory } from '../parse/process-memory';
import { isLauncher, parseProcessTable } from '../parse/process-table';
import { accountOf, viewer } from './accounts';
import { addressOf, api, systemTable, withHandle, wordAt } from './api';
import { openPathsOf } from './handle-table';

const SYSTEM_PROCESS_INFORMATION = 5;
const QUERY_LIMITED_INFORMATION = 0x1000;
const VM_READ = 0x10;
const BASIC_INFORMATION = 0;
const WOW64_INFORMATION = 26;
const COMMAND_LINE_INFORMATION = 60;
/** Windows' own programs load no Git, except these, which load other people's code. */
const HOSTS_OTHERS = /^(powershell(_ise)?|explorer|dllhost|rundll32|w3wp)$/i;
/** Breezy and Mercurial run as one of these. */
const INTERPRETER = /^(python[\d.]*[mw]?|pypy\d*|brz|bzr|c?hg)$/i;
const UNIX_LAYERS = ['cygwin1.dll', 'msys-2.0.dll'];

const windowsFolder = `${process.env.SystemRoot ?? 'C:\\Windows'}\\`.toLowerCase();
const scratch = Buffer.alloc(2 ** 16 + 16);

export function gatherProcesses(request: Request): Process[] {
  const { pid, interest } = request;
  const table = systemTable(SYSTEM_PROCESS_INFORMATION, 'the processes');
  const listed = parseProcessTable(table, addressOf(table));
  if (!listed.some((each) => each.pid === process.pid)) throw new Error('Windows gave no list of the processes');

  const near = pid === undefined ? undefined : findOfInterest(listed, { pid });
  const isLookedAt = (each: Process): boolean =>
    (near?.has(each) ?? (!!interest && each.state !== 'ended')) || INTERPRETER.test(each.name);
  const known = listed.map((each) => (isLookedAt(each) ? withPidKind(withIdentity(each)) : each));
  const family = new Family(known);
  const looked = known.map((each) =>
    interest && isLookedAt(each) ? withFirstLook(each, interest, family.get(each.parent)) : each,
  );
  const wanted = findOfInterest(looked, near ? { pid } : request);
  // Windows shows the present environment, so a process may itself have what it would hand on.
  const isWanted = (each: Process): boolean =>
    wanted.has(each) || !!interest?.handedOn?.some((name) => each.inside?.variables?.[name]);
  const detailed = looked.map((each) =>
    isWanted(each) ? { ...withDetails(each, interest), onlyLaunches: isLauncher(each, looked) } : each,
  );
  return interest ? withOpenFiles(detailed, interest) : detailed;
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

function withPidKind(each: Process): Process {
  if (!INTERPRETER.test(each.name)) return each;
  const { program } = each;
  const hasOwnPids =
    readMemory(each.pid, (memory) => memory.libraries())?.some((path) =>
      UNIX_LAYERS.includes(basename(path).toLowerCase()),
    ) ??
    (!!program && UNIX_LAYERS.some((name) => existsSync(join(dirname(program), name))));
  return { ...each, hasOwnPids };
}

const isWindows = ({ name, program }: Process): boolean =>
  !!program?.toLowerCase().startsWith(windowsFolder) && !HOSTS_OTHERS.test(name);

/** The libraries and variables, which show whether the process or its parent is of interest. */
function withFirstLook(each: Process, interest: Interest, parent: Process | undefined): Process {
  // Security software takes a read of Windows' own processes for an attack. One that a user's program started is an
  // editor or a shell.
  const isStartedByUser = each.isViewers && parent?.isViewers && !isWindows(parent) && !/^explorer$/i.test(parent.name);
  if ((isWindows(each) && !isStartedByUser) || interest.names.test(each.name)) return each;
  const inside = readMemory(each.pid, (memory) => {
    const libraries = memory.libraries()?.filter((path) => interest.files.test(path));
    const variables = memory.parameters(interest.variables)?.variables;
    return libraries && { files: libraries.map((path) => ({ path })), variables };
  });
  return inside ? { ...each, inside } : each;
}

/** A library of interest does not say where its program works. The open files do, and without them that is not known. */
function withOpenFiles(processes: Process[], { files, furtherFiles }: Interest): Process[] {
  const pids = processes.filter(({ inside }) => inside?.files.length).map(({ pid }) => pid);
  if (pids.length === 0) return processes;
  const open = openPathsOf(pids);
  return processes.map((each) => {
    const { pid, inside } = each;
    if (!inside?.files.length) return each;
    const paths = open.get(pid)?.filter((path) => files.test(path) || furtherFiles.test(path));
    const more = paths ? { files: [...inside.files, ...paths.map((path) => ({ path }))] } : { directory: undefined };
    return { ...each, inside: { ...inside, ...more } };
  });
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

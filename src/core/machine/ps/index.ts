/** macOS and the BSDs, through their own `ps`, `lsof` and `df`. */
import { existsSync } from 'node:fs';
import { stat } from 'node:fs/promises';
import { hostname, type as systemName, uptime } from 'node:os';
import { basename } from 'node:path';
import { exportedFolders } from '../exports';
import { findOfInterest, sizesOfOriginals } from '../of-interest';
import { withinPatience } from '../patience';
import { isGone } from '../pids';
import { runTool } from '../run-tool';
import type { Interest, Machine, Process } from '../snapshot';
import {
  LIST_COLUMNS,
  parseByPid,
  parseList,
  parseOpenFiles,
  parseVariables,
  splitCommand,
  type OpenFiles,
} from './output';

const columns = (names: readonly string[]): string[] => names.flatMap((name) => ['-o', `${name}=`]);

export const psMachine: Machine = {
  async snapshot(request) {
    const { pid, interest } = request;
    const takenMs = Date.now();
    const known = {
      host: hostname(),
      takenMs,
      bootedMs: takenMs - uptime() * 1000,
      viewerId: process.geteuid?.(),
      splitsArguments: true,
    };
    const { output, status } = await runTool('/bin/ps', ['-A', '-ww', ...columns(LIST_COLUMNS)]);
    const all = status === 0 ? parseList(output) : undefined;
    // We know of one process that a true list has.
    if (!all?.some((each) => each.pid === process.pid))
      return { ...known, processes: [], listFailure: 'ps gave no list of the processes' };

    const near = pid === undefined ? undefined : [...findOfInterest(all, { pid })].map((each) => each.pid);
    const [open, environments, sizes = []] = interest
      ? await Promise.all([listOpenFiles(interest, near), askCommands('eww', near), sizesOfOriginals(interest)])
      : [];
    const looked = all.map((each) =>
      interest ? withFiles(each, open?.get(each.pid), environments?.get(each.pid), interest, sizes) : each,
    );
    const wanted = [...findOfInterest(looked, request)].filter((each) => !near || near.includes(each.pid));
    const detailed = await withDetails(wanted, open, environments, interest);
    const exported = interest && (await exportedFolders(all));
    const insideFailure = interest && !open ? 'lsof gave no list of the open files' : undefined;
    return { ...known, processes: looked.map((each) => detailed.get(each.pid) ?? each), insideFailure, exported };
  },

  async diskOf(path) {
    // With -l, df names the file's disk only if that is local.
    const { output, status } = await runTool('/bin/df', ['-l', path]);
    const line = output.split('\n')[1];
    if (status === undefined) return undefined;
    // A disk that was plugged in shows every file as belonging to whoever looks.
    return { reach: line ? 'local' : 'shared', recordsOwners: !!line && !line.includes(' /Volumes/') };
  },
};

/** lsof ends with status 1 after any small trouble, so the proof that it worked is that it saw our own directory. */
async function listOpenFiles(
  interest: Interest,
  only: readonly number[] | undefined,
): Promise<Map<number, OpenFiles> | undefined> {
  const program = ['/usr/sbin/lsof', '/usr/bin/lsof', '/usr/local/sbin/lsof'].find((path) => existsSync(path));
  if (!program) return undefined;
  const choice = only ? ['-p', [process.pid, ...only].join()] : [];
  // Without -b it waits for every mount, and one whose server is away never answers.
  const { output, status = NaN } = await runTool(program, ['-b', '-w', '-n', '-P', '-F', 'pfDsin', ...choice]);
  const open = parseOpenFiles(output, (path) => interest.files.test(path) || interest.furtherFiles.test(path));
  return status <= 1 && open.get(process.pid)?.directory ? open : undefined;
}

/** The text of each process's arguments and, with `eww`, of its environment after them. */
async function askCommands(style: 'ww' | 'eww', only: readonly number[] | undefined): Promise<Map<number, string>> {
  const choice = only ? [style, '-p', only.join()] : [`ax${style}`];
  // In the C locale, ps garbles what is not ASCII.
  const locale = systemName() === 'Darwin' ? 'en_US.UTF-8' : 'C.UTF-8';
  return parseByPid((await runTool('/bin/ps', [...choice, ...columns(['pid', 'command'])], locale)).output);
}

function withFiles(
  process: Process,
  open: OpenFiles | undefined,
  environment: string | undefined,
  interest: Interest,
  sizes: readonly number[],
): Process {
  // One that ended between ps and lsof is not hidden.
  if (!open?.directory) return isGone(process.pid) ? { ...process, state: 'ended' } : process;
  const { program } = open;
  const names = [
    process.name,
    basename(program?.path ?? ''),
    (sizes.includes(program?.size ?? 0) && interest.original) || '',
  ];
  const name = names.find((each) => interest.names.test(each));
  const isOfInterest = name !== undefined || open.files.some(({ path }) => interest.files.test(path));
  const variables = environment === undefined ? undefined : parseVariables(environment, interest.variables);
  return { ...process, name: name ?? process.name, inside: { files: isOfInterest ? open.files : [], variables } };
}

async function withDetails(
  processes: readonly Process[],
  open: ReadonlyMap<number, OpenFiles> | undefined,
  environments: ReadonlyMap<number, string> | undefined,
  interest: Interest | undefined,
): Promise<Map<number, Process>> {
  if (processes.length === 0) return new Map();
  const commands = await askCommands(
    'ww',
    processes.map(({ pid }) => pid),
  );
  const describe = async (each: Process): Promise<[number, Process]> => {
    const [command, withEnvironment, files] = [
      commands.get(each.pid),
      environments?.get(each.pid),
      open?.get(each.pid),
    ];
    const environment =
      command !== undefined && withEnvironment?.startsWith(`${command} `)
        ? withEnvironment.slice(command.length + 1)
        : undefined;
    const inside = each.inside && {
      ...each.inside,
      directory: await confirmedPath(files?.directory),
      root: '',
      variables: environment === undefined ? undefined : parseVariables(environment, interest?.variables ?? []),
      streams: files?.streams,
    };
    return [
      each.pid,
      { ...each, commandLine: command === undefined ? undefined : splitCommand(command, each.name), inside },
    ];
  };
  return new Map(await Promise.all(processes.map(describe)));
}

/** lsof's escapes are ambiguous, so a path counts only if it leads to the inode that lsof saw. */
async function confirmedPath(directory: OpenFiles['directory']): Promise<string | undefined> {
  const found = directory && (await withinPatience(stat(directory.path).catch(() => undefined)));
  return found && directory.id?.endsWith(`:${found.ino}`) ? directory.path : undefined;
}

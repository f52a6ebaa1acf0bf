/** Windows' list of processes, and what their names and paths tell. It reads nothing. */
import type { Process } from '../../snapshot';

/** Offsets in SYSTEM_PROCESS_INFORMATION, and in the SYSTEM_THREAD_INFORMATION that follow it. */
const AT = { threadCount: 4, created: 32, nameLength: 56, name: 64, pid: 80, parent: 88, threads: 256 };
const THREAD = { size: 80, state: 68, waitReason: 72 };
const [WAITING, SUSPENDED] = [5, 5];
const MS_FROM_1601_TO_1970 = 11_644_473_600_000;

/** wslservice runs wherever WSL is installed, so it does not count. */
const WSL = /^(wsl|wslhost|wslrelay|vmmem|vmmemwsl)$/i;
const REAL_GIT = /\\(mingw|clang|ucrt)\w+\\(bin|libexec\\git-core)\\git\.exe$/i;
const GIT_LAUNCHER = /\\(cmd|bin)\\git\.exe$/i;

/** @param address Where the table lies in memory, since it points into itself. */
export function parseProcessTable(table: Buffer, address: number): Process[] {
  const wordAt = (offset: number): number => Number(table.readBigUInt64LE(offset));
  const found: Process[] = [];
  for (let at = 0, step = -1; step !== 0; at += step) {
    step = table.readUInt32LE(at);
    const [nameAt, nameLength] = [wordAt(at + AT.name) - address, table.readUInt16LE(at + AT.nameLength)];
    const threads = Array.from(
      { length: table.readUInt32LE(at + AT.threadCount) },
      (_, index) => at + AT.threads + index * THREAD.size,
    );
    const isSuspended = (thread: number): boolean =>
      table.readUInt32LE(thread + THREAD.state) === WAITING &&
      table.readUInt32LE(thread + THREAD.waitReason) === SUSPENDED;
    const name = nameLength === 0 ? '' : table.toString('utf16le', nameAt, nameAt + nameLength);
    found.push({
      pid: wordAt(at + AT.pid),
      parent: wordAt(at + AT.parent),
      name: name.replace(/\.exe$/i, ''),
      startedMs: Number(table.readBigUInt64LE(at + AT.created) / 10_000n) - MS_FROM_1601_TO_1970,
      state: threads.length === 0 ? 'ended' : threads.every(isSuspended) ? 'suspended' : 'running',
    });
  }
  return withTrueParents(found.filter(({ pid }) => pid !== 0));
}

/** An orphan keeps its parent's pid, which a newer process may have now. Nobody waits for a console's host. */
function withTrueParents(processes: readonly Process[]): Process[] {
  const starts = new Map(processes.map(({ pid, startedMs }) => [pid, startedMs]));
  return processes.map((each) =>
    (starts.get(each.parent) ?? Infinity) > each.startedMs || /^conhost$/i.test(each.name)
      ? { ...each, parent: 0 }
      : each,
  );
}

/** The git.exe on the PATH starts the real one, and stays behind where it was started, whatever `-C` says. */
export function isLauncher({ pid, program = '' }: Process, all: readonly Process[]): boolean {
  return (
    GIT_LAUNCHER.test(program) &&
    !REAL_GIT.test(program) &&
    all.some((each) => each.parent === pid && REAL_GIT.test(each.program ?? ''))
  );
}

/** A virtual machine's process may have no thread, so its state is not asked. */
export function runsWsl(processes: readonly Process[]): boolean {
  return processes.some(({ name, state }) => WSL.test(name) && (state !== 'ended' || /^vmmem/i.test(name)));
}

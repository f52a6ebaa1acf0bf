/** What `ps` and `lsof` print under LC_ALL=C. */
import type { Process, UsedFile } from '../snapshot';

export const LIST_COLUMNS = ['pid', 'ppid', 'pgid', 'uid', 'state', 'lstart', 'ucomm'];
/** `ps` gives whole seconds, from a start of the system that it also rounds. */
const ROUNDING_MS = 1000;

/** Gives `undefined` if any line is nonsense. */
export function parseList(output: string): Process[] | undefined {
  const processes: Process[] = [];
  for (const line of output.split('\n').filter(Boolean)) {
    const [, pid, parent, group, owner, state = '', started, name = ''] =
      /^\s*(\d+)\s+(\d+)\s+(\d+)\s+(-?\d+)\s+(\S+)\s+(\w+ \w+ +\d+ [\d:]+ \d+) *(.*)$/s.exec(line) ?? [];
    const startedMs = Date.parse(`${started} UTC`) - ROUNDING_MS;
    if (pid === undefined || Number.isNaN(startedMs)) return undefined;
    processes.push({
      pid: Number(pid),
      parent: Number(parent),
      group: Number(group),
      ownerId: Number(owner) >>> 0,
      name: name.trimEnd(),
      startedMs,
      state: state.startsWith('Z') ? 'ended' : state.startsWith('T') ? 'suspended' : 'running',
      isAsleep: /^[SI]/.test(state),
    });
  }
  return processes;
}

/** The text after each pid. */
export function parseByPid(output: string): Map<number, string> {
  return new Map([...output.matchAll(/^ *(\d+) ([^\n]*)/gm)].map(([, pid, text = '']) => [Number(pid), text]));
}

/** Arguments are not quoted, and the program's own path may have spaces. It ends where the process's name does. */
export function splitCommand(command: string, name: string): string[] {
  const at = command.startsWith('/') ? `${command} `.indexOf(`/${name} `) : -1;
  const end = at + 1 + name.length;
  // A shell's script, or an option's value, can end in the name too.
  if (at < 0 || / [-/]/.test(command.slice(0, end))) return command.split(' ');
  return [command.slice(0, end), ...command.slice(end).split(' ').slice(1)];
}

/** From the environment that `ps e` puts after the arguments. A value runs to the next thing that looks like a variable. */
export function parseVariables(text: string, names: readonly string[]): Record<string, string> {
  const pairs = text
    .split(/ (?=[A-Za-z_]\w*=)/)
    .map((pair) => [pair.split('=', 1)[0] ?? '', pair.slice(pair.indexOf('=') + 1)] as const);
  return Object.fromEntries(pairs.filter(([name]) => names.includes(name)));
}

export interface OpenFiles {
  directory?: UsedFile;
  program?: { readonly path: string; readonly size: number };
  readonly files: UsedFile[];
  readonly streams: string[];
}

const escapes: Partial<Record<string, string>> = { b: '\b', f: '\f', n: '\n', r: '\r', t: '\t', '\\': '\\' };

function unescapeName(name: string): string {
  if (!name.includes('\\')) return name;
  const bytes = Buffer.from(name)
    .toString('latin1')
    .replace(/\\(?:x([\da-f]{2})|(.))/g, (whole, hex?: string, letter?: string) =>
      hex ? String.fromCharCode(Number.parseInt(hex, 16)) : (escapes[letter ?? ''] ?? whole),
    );
  return Buffer.from(bytes, 'latin1').toString();
}

/** From `lsof -F pfDsin`: a letter and a value on each line, the name last. Only files that `isWanted` are kept. */
export function parseOpenFiles(output: string, isWanted: (path: string) => boolean): Map<number, OpenFiles> {
  const byPid = new Map<number, OpenFiles>();
  let [current, descriptor, device, inode, size] = [undefined as OpenFiles | undefined, '', '', '', ''];
  for (const [, letter, value = ''] of output.matchAll(/^([pfDsin])([^\n]*)/gm)) {
    if (letter === 'p') {
      current = byPid.get(Number(value)) ?? { files: [], streams: ['', '', ''] };
      byPid.set(Number(value), current);
    } else if (letter === 'f') [descriptor, device, inode, size] = [value, '', '', ''];
    else if (letter === 's') size = value;
    else if (letter === 'D') device = value;
    else if (letter === 'i') inode = value;
    else if (current) {
      const file = { path: unescapeName(value), ...(device && inode && { id: `${Number(device)}:${Number(inode)}` }) };
      // A directory that may not be looked at has a name, but no inode.
      if (descriptor === 'cwd') current.directory = file.id ? file : undefined;
      else if (isWanted(file.path)) current.files.push(file);
      if (descriptor === 'txt') current.program ??= { path: file.path, size: Number(size) };
      if (/^[012]$/.test(descriptor))
        current.streams[Number(descriptor)] = /^(pipe|->)/.test(value) ? `pipe:${inode}${value}` : value;
    }
  }
  return byPid;
}

/** Pure parsers for the three kinds of listing. */
import type { FileInfo } from 'basic-ftp';
import type { EntryKind, Stat } from '../backend';

export interface Listed {
  readonly name: string;
  /** Absent where a listing gives bare names. */
  readonly stat?: Stat;
}

const DAY_MS = 86_400_000;
const KINDS: Partial<Record<string, EntryKind>> = {
  file: 'file',
  dir: 'directory',
  cdir: 'directory',
  pdir: 'directory',
};

/** One line of MLSD or MLST (RFC 3659). The directory itself and its parent are named `.` and `..`. */
export function parseFacts(line: string): Listed | undefined {
  const space = line.startsWith(' ') ? 0 : line.indexOf('; ') + 1;
  if (line[space] !== ' ') return undefined;
  const facts = new Map<string, string>();
  for (const fact of line.slice(0, space).split(';')) {
    const equals = fact.indexOf('=');
    facts.set(fact.slice(0, equals).toLowerCase(), fact.slice(equals + 1));
  }
  const type = facts.get('type')?.toLowerCase();
  const name = type === 'cdir' ? '.' : type === 'pdir' ? '..' : line.slice(space + 1);
  if (type === undefined) return { name };
  const mode = /^(?:0o)?([0-7]+)$/.exec(facts.get('unix.mode') ?? '')?.[1];
  const [, device, inode] = /^([\da-f]{1,16})[gu]([\da-f]{1,16})$/i.exec(facts.get('unique') ?? '') ?? [];
  const time = /^(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d(?:\.\d+)?)$/.exec(facts.get('modify') ?? '');
  const stat: Stat = {
    kind: /^os\.unix=s(ym)?link/.test(type) ? 'link' : (Object.hasOwn(KINDS, type) && KINDS[type]) || 'other',
    size: sizeOf(facts.get('size')),
    mode: mode === undefined ? undefined : parseInt(mode, 8) & 0o7777,
    modifiedMs: (time && Date.parse(`${time.slice(1, 4).join('-')}T${time.slice(4).join(':')}Z`)) || undefined,
    fileId: inode === undefined ? undefined : `${BigInt(`0x${device}`)}:${BigInt(`0x${inode}`)}`,
  };
  return { name, stat };
}

/** One line of LIST, in the Unix or the DOS style. `parseList` is basic-ftp's. */
export function parseLong(line: string, parseList: (text: string) => FileInfo[]): Listed | undefined {
  // basic-ftp passes over `.` and `..`, which here are the proof that hidden names are shown.
  const dots = /\d (\.\.?)$/.exec(line)?.[1];
  try {
    const [file] = parseList(line);
    if (!file) return dots === undefined ? undefined : { name: dots };
    const { permissions, name } = file;
    const kind = file.isSymbolicLink
      ? 'link'
      : file.isDirectory
        ? 'directory'
        : /^[-\d]/.test(line) && file.isFile
          ? 'file'
          : 'other';
    const setGroup = /^.{6}s/i.test(line) ? 0o2000 : 0;
    const mode = permissions && setGroup | (permissions.user << 6) | (permissions.group << 3) | permissions.world;
    return { name, stat: { kind, size: sizeOf(file.size), mode, modifiedMs: parseLongTime(file.rawModifiedAt) } };
  } catch {
    return undefined;
  }
}

/** One line of NLST, which is a bare name on some servers and a whole path on others. */
export function parseName(line: string): Listed {
  const path = line.replace(/\/$/, '');
  return { name: path.slice(path.lastIndexOf('/') + 1) };
}

function sizeOf(given: string | number | undefined): number {
  const size = Number(given);
  return Number.isSafeInteger(size) && size > 0 ? size : 0;
}

/** Good to the minute, and read as UTC because no zone is given. A recent time has no year. */
function parseLongTime(text: string): number | undefined {
  const [, day, clock] = /^(\w{3} +\d+) (\d+:\d+)$/.exec(text) ?? [];
  if (clock === undefined) return Date.parse(`${text} UTC`) || undefined;
  const latest = Date.now() + DAY_MS;
  const year = new Date(latest).getUTCFullYear();
  return [year, year - 1].map((each) => Date.parse(`${day} ${each} ${clock} UTC`)).find((time) => time <= latest);
}

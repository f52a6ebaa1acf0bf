/** Looks into processes. What touches a process's memory or another disk can wait, so it is read in the background. */
import { readdirSync, readFileSync, readlinkSync } from 'node:fs';
import { readFile, stat } from 'node:fs/promises';
import { basename } from 'node:path';
import { withoutTrailing } from '../../support/text';
import { LOADER, type Interest, type Process, type UsedFile } from '../snapshot';
import { hasGone, isRefusal, targetOf } from './list';

/** An upgrade marks a running program and its libraries so. */
const DELETED = / \(deleted\)$/;
const O_PATH = 0o10000000;
const WRITING = 0o3;

/** Gives `undefined` if the process has gone, or may not be looked into. Any other failure stays one. */
async function ifAllowed<T>(read: () => T | Promise<T>): Promise<T | undefined> {
  try {
    return await read();
  } catch (error) {
    if (hasGone(error) || isRefusal(error)) return undefined;
    throw error;
  }
}

/** What one snapshot learns once, for all its processes. */
export interface Survey {
  readonly interest: Interest;
  /** Whether a path makes a process of interest, or is worth noting of one that is. */
  readonly isWanted: (path: string) => boolean;
  readonly isNoted: (path: string) => boolean;
  /** Whether a program is a copy of the one of interest. */
  readonly isCopy: (program: string, link: string) => Promise<boolean>;
}

function remembering<T, Rest extends unknown[]>(learn: (key: string, ...rest: Rest) => T): typeof learn {
  const known = new Map<string, T>();
  return (key, ...rest) => {
    let value = known.get(key);
    if (value === undefined) known.set(key, (value = learn(key, ...rest)));
    return value;
  };
}

export function surveyFor(interest: Interest, sizes: readonly number[]): Survey {
  return {
    interest,
    isWanted: remembering((path) => interest.files.test(path)),
    isNoted: remembering((path) => interest.files.test(path) || interest.furtherFiles.test(path)),
    isCopy: remembering((_, link: string) =>
      stat(link).then(
        ({ size }) => sizes.includes(size),
        () => false,
      ),
    ),
  };
}

/** Reading in the background costs ten times as much. */
function readMemory({ pid, mayHang }: Process, name: string): Promise<string | undefined> {
  const path = `/proc/${pid}/${name}`;
  return ifAllowed(() => (mayHang ? readFile(path, 'utf8') : readFileSync(path, 'utf8')));
}

function variablesIn(environment: string, names: readonly string[]): Record<string, string> {
  const text = `\0${environment}\0`;
  return Object.fromEntries(
    names.flatMap((name) => {
      const start = text.indexOf(`\0${name}=`);
      return start < 0 ? [] : [[name, text.slice(start + name.length + 2, text.indexOf('\0', start + 1))]];
    }),
  );
}

async function identify(path: string, link: string): Promise<UsedFile> {
  const [found, info] = await Promise.all([
    stat(link).catch(() => undefined),
    readFile(link.replace('/fd/', '/fdinfo/'), 'utf8').catch(() => ''),
  ]);
  const flags = Number.parseInt(/^flags:\s*(\d+)/m.exec(info)?.[1] ?? '0', 8);
  return {
    path,
    ...(found && { id: `${found.dev}:${found.ino}` }),
    ...((flags & O_PATH) !== 0 && { isBareHandle: true }),
    ...(info !== '' && (flags & WRITING) === 0 && { isReadOnly: true }),
  };
}

/** The open files, libraries and variables, which show whether the process is of interest. */
export async function withFiles(process: Process, { interest, isWanted, isNoted, isCopy }: Survey): Promise<Process> {
  const folder = `/proc/${process.pid}`;
  const links = await ifAllowed(() => readLinks(`${folder}/fd`, isNoted));
  const maps = links && (await readMemory(process, 'maps'));
  if (!links || maps === undefined) return stillRuns(folder) ? process : { ...process, state: 'ended' };

  const mapped = [...new Set(maps.match(/\/.*/g))].map((path) => path.replace(DELETED, ''));
  // A link or a loader gives a process another name than its program's.
  const started = targetOf(`${folder}/exe`)?.replace(DELETED, '') ?? '';
  const names = [process.name, ...(LOADER.test(started) ? mapped : [started]).map((path) => basename(path))];
  const name =
    names.find((each) => interest.names.test(each)) ??
    ((await isCopy(started, `${folder}/exe`)) ? interest.original : undefined);
  const variables = variablesIn((await readMemory(process, 'environ')) ?? '', interest.variables);
  if (name === undefined && !mapped.some(isWanted) && !links.some(({ path }) => isWanted(path)))
    return { ...process, inside: { files: [], variables } };

  const opened = links.map(async ({ path, link }) => (isWanted(path) ? identify(path, link) : { path }));
  const files = [...(await Promise.all(opened)), ...mapped.filter(isNoted).map((path) => ({ path }))];
  return { ...process, name: name ?? process.name, inside: { files, variables } };
}

/** An ended process has no program, and neither has one that may not be looked into. Only the second refuses. */
function stillRuns(folder: string): boolean {
  try {
    readlinkSync(`${folder}/exe`);
    return true;
  } catch (error) {
    return !hasGone(error);
  }
}

/** There are tens of thousands on a desktop, so nothing is made for those that cannot matter. */
function readLinks(folder: string, isKept: (path: string) => boolean): { path: string; link: string }[] {
  const links: { path: string; link: string }[] = [];
  for (const descriptor of readdirSync(folder)) {
    const link = `${folder}/${descriptor}`;
    try {
      const path = readlinkSync(link);
      if (path.startsWith('/') && isKept(path)) links.push({ path, link });
    } catch (error) {
      if (!hasGone(error)) throw error;
    }
  }
  return links;
}

export async function withDetails(process: Process): Promise<Process> {
  const folder = `/proc/${process.pid}`;
  const text = await readMemory(process, 'cmdline');
  const commandLine = text ? withoutTrailing('\0', text).split('\0') : undefined;
  if (!process.inside) return { ...process, commandLine };
  const inside = {
    ...process.inside,
    directory: `${folder}/cwd`,
    root: `${folder}/root`,
    streams: [0, 1, 2].map((descriptor) => targetOf(`${folder}/fd/${descriptor}`) ?? ''),
  };
  return { ...process, commandLine, inside };
}

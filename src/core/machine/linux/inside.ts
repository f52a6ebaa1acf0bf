/** Looks into processes. What touches a process's memory or another disk can wait, so it is read in the background. */
import { readdirSync, readlinkSync } from 'node:fs';
import { readFile, stat } from 'node:fs/promises';
import { basename } from 'node:path';
import { withoutTrailing } from '../../support/decode-text';
import { LOADER, type Interest, type Process, type UsedFile } from '../snapshot';
import { hasGone, isRefusal, targetOf } from './list';

/** An upgrade marks a running program and its libraries so. */
const DELETED = / \(deleted\)$/;

/** Gives `undefined` if the process has gone, or may not be looked into. Any other failure stays one. */
async function ifAllowed<T>(read: () => T | Promise<T>): Promise<T | undefined> {
  try {
    return await read();
  } catch (error) {
    if (hasGone(error) || isRefusal(error)) return undefined;
    throw error;
  }
}

/** The open files and libraries, which show whether the process is of interest. */
export async function withFiles(process: Process, interest: Interest): Promise<Process> {
  const folder = `/proc/${process.pid}`;
  const links = await ifAllowed(() => readLinks(`${folder}/fd`));
  const maps = links && (await ifAllowed(() => readFile(`${folder}/maps`, 'utf8')));
  if (!links || maps === undefined) return stillRuns(folder) ? process : { ...process, state: 'ended' };

  const mapped = [...new Set(maps.match(/\/.*/g))].map((path) => ({
    path: path.replace(DELETED, ''),
    link: undefined,
  }));
  // A link or a loader gives a process another name than its program's.
  const started = targetOf(`${folder}/exe`)?.replace(DELETED, '') ?? '';
  const programs = LOADER.test(started) ? mapped.map(({ path }) => path) : [started];
  const names = [process.name, ...programs.map((path) => basename(path))];
  const name = names.find((each) => interest.names.test(each)) ?? process.name;
  const used = [...links, ...mapped];
  const isOfInterest = interest.names.test(name) || used.some(({ path }) => interest.files.test(path));
  const wanted = isOfInterest
    ? used.filter(({ path }) => interest.files.test(path) || interest.furtherFiles.test(path))
    : [];
  const identify = async ({ path, link }: (typeof used)[number]): Promise<UsedFile> => {
    const found = link && interest.files.test(path) ? await stat(link).catch(() => undefined) : undefined;
    return found ? { path, id: `${found.dev}:${found.ino}` } : { path };
  };
  return { ...process, name, inside: { files: await Promise.all(wanted.map(identify)) } };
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

function readLinks(folder: string): { path: string; link: string }[] {
  return readdirSync(folder).flatMap((descriptor) => {
    const link = `${folder}/${descriptor}`;
    try {
      const path = readlinkSync(link);
      return path.startsWith('/') ? { path, link } : [];
    } catch (error) {
      if (hasGone(error)) return [];
      throw error;
    }
  });
}

export async function withDetails(process: Process, variableNames: readonly string[]): Promise<Process> {
  const folder = `/proc/${process.pid}`;
  const words = async (file: string): Promise<string[] | undefined> => {
    const text = await ifAllowed(() => readFile(`${folder}/${file}`, 'utf8'));
    return text ? withoutTrailing('\0', text).split('\0') : undefined;
  };
  const [commandLine, environment] = await Promise.all([words('cmdline'), process.inside && words('environ')]);
  if (!process.inside) return { ...process, commandLine };
  const pairs = environment?.map((pair) => [pair.split('=', 1)[0] ?? '', pair.slice(pair.indexOf('=') + 1)] as const);
  const inside = {
    ...process.inside,
    directory: `${folder}/cwd`,
    root: `${folder}/root`,
    variables: Object.fromEntries(pairs?.filter(([name]) => variableNames.includes(name)) ?? []),
    streams: [0, 1, 2].map((descriptor) => targetOf(`${folder}/fd/${descriptor}`) ?? ''),
  };
  return { ...process, commandLine, inside };
}

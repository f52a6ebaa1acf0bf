/** Which repository a running Git works in. In doubt the answer is yes, since a no lets its lock be broken. */
import { lstat, readFile, realpath, stat } from 'node:fs/promises';
import { basename, dirname, isAbsolute, join, normalize, resolve, sep } from 'node:path';
import { limits } from '../limits';
import type { GitProcess } from '../processes/process-table';
import { decodeText } from '../support/decode-text';
import { CONTROL } from './git-directory';

const PLACE_OPTIONS = ['--git-dir', '--work-tree', '-C'];
/** These stay where they were started, and write to a place that their arguments name. */
const WORKS_ELSEWHERE = ['clone', 'init', 'config', 'worktree'];

/** @param roots The real paths of the repository's work trees and git directories. */
export async function worksIn({ places = [], commandLine }: GitProcess, roots: ReadonlySet<string>): Promise<boolean> {
  const [directory] = places;
  const gitDirectories = [...places.slice(1), ...valuesOf(['--git-dir'], commandLine)];
  for (const given of [...places, ...valuesOf(PLACE_OPTIONS, commandLine), ...targetsOf(commandLine)]) {
    if (directory === undefined && !isAbsolute(given)) continue;
    const place = await realpath(resolve(directory ?? '', given)).catch(() => undefined);
    if (place ? await belongsTo(place, roots) : gitDirectories.includes(given) && mayLeadTo(given, roots)) return true;
  }
  return false;
}

function valuesOf(options: readonly string[], commandLine: readonly string[]): string[] {
  return commandLine.flatMap((word, index) => {
    const [, name = '', value = ''] = /^(--[\w-]+)=(.+)/s.exec(word) ?? [];
    return options.includes(name) ? value : options.includes(commandLine[index - 1] ?? '') ? word : [];
  });
}

/** Every argument that may be a path, and the names that a clone takes from its source. */
function targetsOf(commandLine: readonly string[]): string[] {
  const at = commandLine.findIndex((word) => WORKS_ELSEWHERE.includes(word));
  const words = at < 0 ? [] : commandLine.slice(at + 1).map((word) => word.replace(/^--[\w-]+=/, ''));
  if (commandLine[at] !== 'clone') return words;
  const names = words.map((word) => basename(word.replace(/\/?(\.git)?\/?$/, '').replaceAll(':', '/')));
  return [...words, ...names.filter((name) => name !== '').flatMap((name) => [name, `${name}.git`])];
}

/** Git moves into its work tree, and a relative path from where it started then leads nowhere. Only its end is left. */
function mayLeadTo(path: string, roots: ReadonlySet<string>): boolean {
  const names = normalize(path)
    .split(sep)
    .filter((name) => name !== '..' && name !== '');
  return !isAbsolute(path) && [...roots].some((root) => root.endsWith(sep + names.join(sep)));
}

/** As for Git, the nearest `.git` decides, so one that works in a submodule does not work in its parent. */
async function belongsTo(start: string, roots: ReadonlySet<string>): Promise<boolean> {
  for (let path = start; !roots.has(path); path = dirname(path)) {
    const control = join(path, CONTROL);
    if (await lstat(control).catch(() => undefined)) return roots.has(await gitDirectoryAt(control).catch(() => ''));
    if (path === dirname(path)) return false;
  }
  return true;
}

async function gitDirectoryAt(control: string): Promise<string> {
  const found = await stat(control);
  if (!found.isFile() || found.size > limits.recordBytes) return realpath(control);
  const reference = decodeText(await readFile(control)).replace(/^gitdir: /, '');
  // Windows would sign in to any machine that a UNC path names.
  if (/^[\\/]{2}|^[\\/]\?\?[\\/]/.test(reference)) return control;
  return realpath(resolve(dirname(control), reference.trimEnd()));
}

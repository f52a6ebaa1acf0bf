/** Where Mercurial's configuration is, and its `[auth]` section once all the files are read. */
import { readdir, realpath } from 'node:fs/promises';
import { homedir } from 'node:os';
import { dirname, isAbsolute, join, posix, resolve, win32 } from 'node:path';
import { homeDirectory, type Environment } from '../machine/environment';
import { normaliseText } from '../support/text';
import { readCredentialFile } from './credential-file';
import type { Warn } from './stores';

export interface HgSetting {
  readonly value: string;
  /** `FILE:LINE` */
  readonly place: string;
}

const MAX_FILES = 200;
const MAX_WARNINGS = 20;

/** Files, and folders of `*.rc` files. A later one overrides an earlier one. */
export function hgrcPlaces(environment: Environment, platform = process.platform): string[] {
  const paths = platform === 'win32' ? win32 : posix;
  const { HGRCPATH, HOME, USERPROFILE, PROGRAMDATA, XDG_CONFIG_HOME = '' } = environment;
  if (HGRCPATH !== undefined)
    return HGRCPATH.split(paths.delimiter).flatMap((path) => (path ? [expandPath(path, environment)] : []));
  const under = (folder: string | undefined, ...names: string[]): string[] =>
    folder ? names.map((name) => paths.join(folder, name)) : [];
  if (platform === 'win32') {
    return [
      ...under(PROGRAMDATA, 'Mercurial/hgrc.d', 'Mercurial/mercurial.ini', 'Mercurial/hgrc'),
      ...[...new Set([HOME, USERPROFILE])].flatMap((home) => under(home, 'mercurial.ini', '.hgrc')),
    ];
  }
  const home = HOME || homedir();
  const config = paths.isAbsolute(XDG_CONFIG_HOME) ? XDG_CONFIG_HOME : paths.join(home, '.config');
  return [
    ...under('/etc/mercurial', 'hgrc', 'hgrc.d'),
    ...under(home, '.hgrc'),
    ...(platform === 'darwin' ? [] : under(config, 'hg/hgrc')),
  ];
}

/** Mercurial expands variables and `~` in paths and user names. An unset variable stays as it is. */
export function expandPath(text: string, environment: Environment): string {
  const variable = process.platform === 'win32' ? /\$(\w+)|\$\{(\w+)\}|%(\w+)%/g : /\$(\w+)|\$\{(\w+)\}/g;
  return text
    .replace(variable, (whole) => environment[whole.replace(/\W/g, '')] ?? whole)
    .replace(/^~(?=$|[\\/])/, () => environment.HOME || homeDirectory(environment));
}

export async function readHgAuth(
  environment: Environment,
  repository: string | undefined,
  warn: Warn,
): Promise<Map<string, HgSetting>> {
  const settings = new Map<string, HgSetting>();
  let [files, warnings] = [0, 0];

  async function read(path: string, includers: readonly string[]): Promise<void> {
    const file = await readCredentialFile(path);
    if (file.failure) warn(file.failure);
    if (file.text === '') return;
    const identity = await realpath(path).catch(() => path);
    if (includers.includes(identity) || ++files > MAX_FILES)
      return warn(`${path} is included without end. Remove the %include that leads back to it.`);
    for (const line of parseHgrc(file.text)) {
      const place = `${path}:${line.number}`;
      if (line.kind === 'include') {
        const target = expandPath(line.value, environment);
        if (files <= MAX_FILES)
          await read(isAbsolute(target) ? target : resolve(dirname(path), target), [...includers, identity]);
      } else if (line.kind === 'set') settings.set(line.key, { value: line.value, place });
      else if (line.kind === 'unset') settings.delete(line.key);
      else if (++warnings <= MAX_WARNINGS)
        warn(
          `${place}: This line cannot be read, and Mercurial refuses the file. Write NAME.KEY = VALUE, not indented.`,
        );
    }
  }

  const own = repository === undefined ? [] : ['hgrc', 'hgrc-not-shared'].map((name) => join(repository, '.hg', name));
  for (const place of [...hgrcPlaces(environment), ...own]) {
    const names = await readdir(place).catch(() => undefined);
    const paths = names?.filter((name) => name.endsWith('.rc')).map((name) => join(place, name));
    for (const path of paths?.sort() ?? [place]) await read(path, []);
  }
  return settings;
}

interface HgrcLine {
  readonly kind: 'set' | 'unset' | 'include' | 'bad';
  readonly number: number;
  readonly key: string;
  value: string;
}

/** The includes of one file, and the lines of its `[auth]`. */
function parseHgrc(text: string): HgrcLine[] {
  const lines: HgrcLine[] = [];
  let isAuth = false;
  let continued: HgrcLine | undefined;
  for (const [index, untrimmed] of normaliseText(text).split('\n').entries()) {
    const line = untrimmed.trimEnd();
    if (/^[#;]/.test(line)) continue;
    if (continued && /^\s/.test(line)) {
      continued.value += `\n${line.trim()}`;
      continue;
    }
    continued = undefined;
    const add = (kind: HgrcLine['kind'], key = '', value = ''): HgrcLine => {
      const entry = { kind, number: index + 1, key: key.trim(), value: value.trim() };
      if (isAuth || kind === 'include') lines.push(entry);
      return entry;
    };
    const section = /^\[([^[]+)\]/.exec(line)?.[1];
    const equals = line.indexOf('=');
    if (/^%include\s/.test(line)) add('include', '', line.slice('%include'.length));
    else if (section !== undefined) isAuth = section === 'auth';
    else if (equals > 0 && /^\S/.test(line)) continued = add('set', line.slice(0, equals), line.slice(equals + 1));
    else if (/^%unset\s/.test(line)) add('unset', line.split(/\s+/)[1]);
    else if (line !== '') add('bad');
  }
  return lines;
}

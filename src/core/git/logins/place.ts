/** Where Git is asked, and the settings that it has there. */
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { readCredentialFile } from '../../credentials/credential-file';
import type { Environment } from '../../machine/environment';
import { runGit, type GitOptions } from '../../machine/run-git';
import type { ProgramResult } from '../../machine/run-program';
import { cancelled } from '../../support/cancellation';
import { LockkeeperError } from '../../support/errors';
import { printable } from '../../support/safe-text';
import { maskUrls } from './address';

export interface Setting {
  readonly key: string;
  /** The last part of the key, in lower case. */
  readonly name: string;
  /** What stands between the section and the name. */
  readonly scope: string | undefined;
  readonly value: string;
  readonly file: string | null;
  readonly isRepositorys: boolean;
}

export interface Place {
  readonly environment: Environment;
  readonly root: string | undefined;
  /** Its own settings may name programs to run. */
  readonly isTrusted: boolean;
  /** They may at least name files for Git's own stores. */
  readonly mayNameStores: boolean;
  readonly settings: readonly Setting[];
}

export interface Spot {
  readonly origin: string;
  readonly file: string | null;
  readonly line: number | null;
}

export type Pairs = readonly (readonly [key: string, value: string])[];
export type Exited = Extract<ProgramResult, { outcome: 'exited' }>;

export async function git(parameters: readonly string[], options: GitOptions): Promise<Exited> {
  const result = await runGit(parameters, { deadlineMs: 30_000, ...options });
  if (result.outcome === 'exited') return result;
  if (result.outcome === 'cancelled') throw cancelled();
  if (result.outcome === 'absent') throw new LockkeeperError('unsupported', 'Git is not installed, or not on PATH.');
  throw new LockkeeperError(
    result.outcome === 'late' ? 'timeout' : 'io',
    'Git, or a program that it ran, did not finish. Check that it works in a terminal.',
  );
}

export function outputOf({ status, output, errors }: Exited): string {
  if (status === 0) return output;
  const said = printable(maskUrls(errors.trim()), 400);
  throw new LockkeeperError('bad-configuration', `Git cannot read its settings. Correct what it reports: ${said}`);
}

export async function openPlace(
  given: Environment,
  folder: string | undefined,
  isTrusted: (repository: string) => boolean,
  signal?: AbortSignal,
): Promise<Place> {
  // A trace would write what helpers are told into the person's log.
  const kept = Object.entries(given).filter(([name]) => !/^(GIT_TRACE|GIT_CURL_VERBOSE|GCM_TRACE)/i.test(name));
  const environment = { ...Object.fromEntries(kept), ...(given.PATH !== undefined && { PATH: given.PATH }) };
  const root = folder === undefined ? undefined : await rootOf({ environment, repository: folder, signal });
  const listing = ['config', '--list', '--null', '--show-scope', '--show-origin'];
  const output = outputOf(await git(listing, { environment, repository: root, signal }));
  const settings = [...output.matchAll(/([^\0]*)\0([^\0]*)\0([^\0\n]*)(?:\n([^\0]*))?\0/g)].map(
    ([, level, origin = '', key = '', value = 'true']): Setting => ({
      key,
      name: key.slice(key.lastIndexOf('.') + 1),
      scope: /^[^.]*\.(.*)\./s.exec(key)?.[1],
      value,
      file: origin.startsWith('file:') ? resolve(root ?? '/', origin.slice('file:'.length)) : null,
      isRepositorys: level === 'local' || level === 'worktree',
    }),
  );
  const trusted = root === undefined || isTrusted(root);
  return { environment, root, isTrusted: trusted, mayNameStores: trusted, settings };
}

async function rootOf(options: GitOptions): Promise<string | undefined> {
  const result = await git(['rev-parse', '--absolute-git-dir', '--show-toplevel'], options);
  // A bare repository gives only the first.
  const last = result.output.split('\n').findLast((line) => line !== '');
  if (last !== undefined) return resolve(last);
  if (!/not a git repository|cannot change to/i.test(result.errors)) outputOf(result);
  return undefined;
}

/** Programs run outside a repository that is not trusted, since even its aliases could stand in for them. */
export function forPrograms({ environment, root, isTrusted }: Place): GitOptions {
  return { environment, repository: isTrusted ? root : undefined };
}

export function whyNotRun({ mayNameStores }: Place): string {
  return mayNameStores
    ? 'only a URL was named. Name the remote to see what Git sends'
    : 'the repository is not trusted';
}

export function trustedSettings({ settings, isTrusted }: Place): Setting[] {
  return settings.filter(({ isRepositorys }) => isTrusted || !isRepositorys);
}

export function lastOf(settings: readonly Setting[], key: string): Setting | undefined {
  return settings.findLast((setting) => setting.key === key);
}

export function quote(word: string): string {
  return `'${word.replaceAll("'", String.raw`'\''`)}'`;
}

/** As `git -c` does, but off the command line, since a value may hold a secret. */
export function withSettings(environment: Environment, pairs: Pairs): Environment {
  const added = pairs.map(([key, value]) =>
    key.includes('=') ? `${quote(key)}=${quote(value)}` : quote(`${key}=${value}`),
  );
  return {
    ...environment,
    GIT_CONFIG_PARAMETERS: [environment.GIT_CONFIG_PARAMETERS ?? '', ...added].join(' ').trim(),
  };
}

/** For a Git that has these settings and no others, and no proxy. */
export function withOnly(environment: Environment, home: string, pairs: Pairs): Environment {
  const kept = Object.entries(environment).filter(
    ([name]) => !/^(GIT_CONFIG|XDG_CONFIG_HOME$|NETRC$)|_proxy$/i.test(name),
  );
  return withSettings({ ...Object.fromEntries(kept), HOME: home, USERPROFILE: home, GIT_CONFIG_NOSYSTEM: '1' }, pairs);
}

export async function inScratchFolder<T>(work: (folder: string) => Promise<T>): Promise<T> {
  const folder = await mkdtemp(join(tmpdir(), 'lockkeeper-'));
  try {
    return await work(folder);
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

export function spotAt(file: string, line: number | null): Spot {
  return { origin: line === null ? file : `${file}, line ${line}`, file, line };
}

/** Git names no line, but it lists the settings of a file in their order. */
export async function spotOf(setting: Setting, { settings }: Place): Promise<Spot> {
  const { file, name } = setting;
  if (file === null) return { origin: 'the GIT_CONFIG variables', file, line: null };
  const assigns = new RegExp(String.raw`^\s*(\[.*?\]\s*)?${name}\s*([=#;]|$)`, 'i');
  const lines = (await readCredentialFile(file)).text.split(/\r?\n/);
  const numbers = lines.flatMap((text, index) =>
    assigns.test(text) && !lines[index - 1]?.endsWith('\\') ? index + 1 : [],
  );
  const rank = settings.filter((each) => each.file === file && each.name === name).indexOf(setting);
  // A file may be included twice.
  return spotAt(file, numbers[rank % numbers.length] ?? null);
}

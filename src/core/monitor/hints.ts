import { lstat, readdir } from 'node:fs/promises';
import { basename, dirname } from 'node:path';
import type { Problem } from '../locks/lock';
import type { FoundSite } from '../locks/scanner';
import type { Call } from '../transport/backend';
import { formatUrl, parseLocation } from '../transport/location';
import type { Context } from './context';
import { isWithin } from './places';
import { Listed } from './shallow-watches';

export interface Glance {
  readonly sites: readonly FoundSite[];
  readonly errors: readonly Problem[];
  /** The directories that were searched. */
  readonly directories: readonly string[];
  readonly exists: boolean;
}

/** Searches only around one entry that came or went, which is far cheaper than searching its whole location. */
export async function glanceAt(context: Context, path: string, call: Call): Promise<Glance> {
  const { scanner } = context.keeper;
  const name = basename(path);
  const stats = await lstat(path).catch(() => undefined);
  const glance = {
    sites: [] as FoundSite[],
    errors: [] as Problem[],
    directories: [] as string[],
    exists: stats !== undefined,
  };
  const search = async (start: string, exclude: readonly string[], listed?: Listed): Promise<void> => {
    const url = formatUrl(parseLocation(start));
    const { sites, errors } = await scanner.find(url, { ...call, recursive: true, exclude, onDirectory: listed?.add });
    // The start is no watched location, so it gets no more than the whole search would give it.
    for (const { site } of sites) if (isWithin(site.url, url)) glance.sites.push({ site, follow: 'trees' });
    glance.errors = glance.errors.concat(errors.filter(({ code }) => code !== 'not-found'));
  };
  // A control directory, or a file that stands for one, makes a site of the directory that it is in.
  if (stats && name.startsWith('.')) await search(dirname(path), await readdir(dirname(path)).catch(() => []));
  const isControl = glance.sites.some(({ site }) => scanner.providerOf(site.system).controlName === name);
  const exclude = context.options.exclude();
  if (!stats?.isDirectory() || isControl || exclude.includes(name)) return glance;
  const listed = new Listed(context);
  await search(path, exclude, listed);
  return { ...glance, directories: listed.shallowestFirst() };
}

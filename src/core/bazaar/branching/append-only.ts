/** `append_revisions_only`: a branch's mainline may only grow. */
import { join } from 'node:path';
import picomatch from 'picomatch/posix';
import { readText } from '../../locks/pointer-file';
import { parseBoolean, parseConfigFile, type ConfigSection } from '../../support/config-file';
import { limits } from '../../support/limits';
import { unescapeUrl } from '../../support/location';
import { branchFolder } from '../control-directory';
import { readConfig } from '../user-config';
import type { BranchPlace } from './branch-place';
import type { Context } from './context';

const SETTING = 'append_revisions_only';

/** Breezy asks locations.conf, then the branch, then its main file. */
export async function isAppendOnly({ provider }: Context, { control: { root }, name }: BranchPlace): Promise<boolean> {
  const { directory, mainFile } = await provider.userConfig();
  const [own, locations, main] = await Promise.all([
    readText(root, `${branchFolder(name)}/branch.conf`, limits.configurationBytes),
    readConfig(join(directory, 'locations.conf')),
    readConfig(join(directory, mainFile)),
  ]);
  const sections = [
    ...sectionsFor(root.url, locations?.sections ?? []),
    parseConfigFile(own ?? '').top,
    main?.sections.find((section) => section.name === 'DEFAULT'),
  ];
  return parseBoolean(sections.find((each) => each?.entries.has(SETTING))?.entries.get(SETTING)?.value) === true;
}

const partsOf = (location: string): string[] =>
  unescapeUrl(location)
    .replace(/^file:\/\/(\/(?=[a-z]:))?|\/$/gi, '')
    .split('/');

/** Those named for the place or a folder above it, the nearest first. */
function sectionsFor(url: string, sections: readonly ConfigSection[]): ConfigSection[] {
  const parts = partsOf(url);
  const matches = (pattern: string, index: number): boolean =>
    pattern === parts[index] || (pattern !== '' && picomatch.isMatch(parts[index] ?? '', pattern, { dot: true }));
  const found = sections
    .filter(({ name }) => partsOf(name).every(matches))
    .sort((left, right) => partsOf(right.name).length - partsOf(left.name).length);
  const end = found.findIndex(({ entries }) => parseBoolean(entries.get('ignore_parents')?.value));
  return end < 0 ? found : found.slice(0, end);
}

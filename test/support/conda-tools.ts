/** Current Git, jj and JGit, which `npm test` installs. Guard with `needsCurrentTools()` or `needsJGit()`. */
import { existsSync, readdirSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { condaPrefix } from '../../scripts/test/conda-tools.mjs';

const bin = join(condaPrefix('current'), 'bin');

export const currentGit = join(bin, 'git');
export const jj = join(bin, 'jj');
/** A PATH on which `git` and `jj` are these, as in `createGit({ PATH: currentPath })`. */
export const currentPath = `${bin}${delimiter}${process.env.PATH}`;

const entriesOf = (folder) => (existsSync(folder) ? readdirSync(folder).map((name) => join(folder, name)) : []);
export const jgitJar = entriesOf(join(condaPrefix('gradle'), 'share'))
  .flatMap((gradle) => entriesOf(join(gradle, 'lib', 'plugins')))
  .find((path) => /org\.eclipse\.jgit-\d.*\.jar$/.test(path));

function guard(isThere, name) {
  if (!isThere && process.env.CI === 'true') throw new Error(`${name} is missing. Run npm test to install it.`);
  return { skip: !isThere && `needs ${name} from conda-forge` };
}

export const needsCurrentTools = () => guard(existsSync(jj), 'current Git and jj');
export const needsJGit = () => guard(jgitJar !== undefined, 'JGit');

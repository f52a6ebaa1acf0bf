import { execFileSync } from 'node:child_process';
import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { delimiter, dirname, join, relative } from 'node:path';

const BRANCHES_PER_GROUP = 100;

/** For brz and its library: Debian's Python first, settings of their own under `home`, and nothing inherited. */
export function breezyEnvironment(home) {
  const PATH = `/usr/bin${delimiter}${process.env.PATH}`;
  return { PATH, LANG: 'C.UTF-8', HOME: home, BRZ_HOME: home, BRZ_LOG: '/dev/null', BRZ_EMAIL: 'Bo <bo@example.test>' };
}

/**
 * Makes `folder` a shared repository without trees that has `count` branches, a hundred to a directory.
 * `held` of them, evenly spread, are locked. Gives the paths of all branches, and of the locked ones.
 */
export function makeBranches(folder, count, { held = 0 } = {}) {
  const template = join(folder, 'template');
  const home = join(folder, 'home');
  mkdirSync(home, { recursive: true });
  for (const args of [
    ['init-shared-repository', '--no-trees', folder],
    ['init', template],
  ]) {
    execFileSync('brz', [...args, '--quiet'], { env: breezyEnvironment(home) });
  }
  const copyTemplate = readTree(template);
  for (const path of [template, home]) rmSync(path, { recursive: true });

  const branches = Array.from({ length: count }, (_, index) =>
    join(folder, `group-${Math.floor(index / BRANCHES_PER_GROUP)}`, `branch-${index}`),
  );
  branches.forEach(copyTemplate);
  const locked = Array.from({ length: held }, (_, index) => branches[Math.floor((index * count) / held)]);
  locked.forEach(lockBranch);
  return { branches, held: locked };
}

/** Reads a tree once, and gives the function that writes a copy of it. */
function readTree(root) {
  const entries = readdirSync(root, { recursive: true, withFileTypes: true }).map((entry) => {
    const path = join(entry.parentPath, entry.name);
    return { name: relative(root, path), content: entry.isFile() ? readFileSync(path) : undefined };
  });
  return (target) => {
    for (const { name, content } of entries) {
      if (content) writeFileSync(join(target, name), content);
      else mkdirSync(join(target, name), { recursive: true });
    }
  };
}

function lockBranch(branch, index) {
  const info = join(branch, '.bzr/branch/lock/held/info');
  mkdirSync(dirname(info));
  writeFileSync(
    info,
    `hostname: box9\nnonce: n${index}\npid: ${4000 + index}\nstart_time: 1700000000\nuser: Bo <bo@example.test>\n`,
  );
}

import { cpSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

/** A tree whose `count` commits each add a file, and each have a pack, unless autopack combines them. */
export async function treeWithCommits(brz, name, count, format = '2a') {
  const tree = await brz.init(name, `--format=${format}`);
  const code = `tree = workingtree.WorkingTree.open(sys.argv[1])
for number in range(${count}):
    open(f"{sys.argv[1]}/file{number}", "w").write(f"text {number}")
    tree.add([f"file{number}"])
    tree.commit(f"change {number}")`;
  await brz.script(code, tree);
  return tree;
}

let copies = 0;

/** A copy to damage. `packs` are from the oldest, and `file` gives a path in its repository. */
export function copyOf(tree) {
  const path = `${tree}-${++copies}`;
  cpSync(tree, path, { recursive: true, preserveTimestamps: true });
  const file = (...parts) => join(path, '.bzr/repository', ...parts);
  const made = (name) => statSync(join(tree, '.bzr/repository/packs', name)).mtimeMs;
  const packs = readdirSync(file('packs'))
    .sort((left, right) => made(left) - made(right))
    .map((name) => name.replace('.pack', ''));
  return { path, file, packs };
}

/** Every file below a folder, with its content. */
export function contentsOf(folder) {
  const files = readdirSync(folder, { recursive: true }).filter((path) => statSync(join(folder, path)).isFile());
  return Object.fromEntries(files.sort().map((path) => [path, readFileSync(join(folder, path), 'latin1')]));
}

/** What a power cut leaves of a pack of a `copyOf`. */
export function emptyPack({ file }, pack) {
  for (const folder of ['packs', 'indices'])
    for (const name of readdirSync(file(folder))) if (name.startsWith(pack)) writeFileSync(file(folder, name), '');
}

const SHARED = `
import time
def commit(name, count=1):
    tree = branch.Branch.open(f"{sys.argv[1]}/{name}").create_checkout(f"{sys.argv[1]}-tree-{time.time_ns()}", lightweight=True)
    for _ in range(count):
        path = f"{name}{tree.branch.revno()}"
        open(tree.abspath(path), "w").write(path)
        tree.add([path])
        tree.commit(path)
        time.sleep(0.02)
    return tree
trunk = controldir.ControlDir.create_branch_convenience(sys.argv[1] + "/trunk", format=controldir.format_registry.make_controldir(sys.argv[2]))
fork = lambda name: trunk.controldir.sprout(f"{sys.argv[1]}/{name}").open_branch()
commit("trunk", 2)
fork("behind"), fork("feature")
merged = fork("merged")
commit("merged")
tree = commit("trunk")
tree.merge_from_branch(merged)
tree.commit("merge")
commit("feature", int(sys.argv[3]))`;

/**
 * A shared repository without trees. In the order of their packs: two revisions that all have, one of a deleted branch,
 * one of `trunk`, the merge of those two in `trunk`, and those of `feature`. The branch `behind` has only the first two.
 */
export async function sharedRepository(brz, name, format = '2a', featureCommits = 2) {
  const path = join(brz.folder, name);
  await brz.run(['init-shared-repository', '--no-trees', `--format=${format}`, path]);
  await brz.script(SHARED, path, format, String(featureCommits));
  rmSync(join(path, 'merged'), { recursive: true });
  return path;
}

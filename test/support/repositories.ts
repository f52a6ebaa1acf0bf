import { cpSync, readdirSync, readFileSync, statSync } from 'node:fs';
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

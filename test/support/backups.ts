import { existsSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { contentsOf } from './repositories';

/** The paths below a folder that match. */
export const pathsIn = (folder, pattern) =>
  existsSync(folder) ? readdirSync(folder, { recursive: true }).filter((path) => pattern.test(path)) : [];

export const heldIn = (folder) => pathsIn(folder, /lock\/held$/);

export const unfinishedIn = (folder) => pathsIn(folder, /backup\.bzr\.\w+\.tmp~?$/);

/** What a person does after a kill. An injected one leaves locks in the name of this process, which lives on. */
export function clearLocks(folder) {
  for (const path of pathsIn(folder, /lock\/(held|[^/]*\.tmp)$/))
    rmSync(join(folder, path), { recursive: true, force: true });
}

/** The files of a control directory or a copy of one, without locks and without what keeps `brz add` out. */
export const stateOf = (control) =>
  Object.fromEntries(Object.entries(contentsOf(control)).filter(([path]) => !/lock\/|^\.bzr\//.test(path)));

export const ODD = 'team/zoë 100% #1';

const FAMILY = `
import os
from breezy import urlutils
top = sys.argv[1]
kind = controldir.format_registry.make_controldir("2a")
os.makedirs(top + "/team")
kind.initialize(top).create_repository(shared=True)
tree = controldir.ControlDir.create_branch_convenience(top + "/trunk", format=kind).controldir.open_workingtree()
for number in range(2):
    open(f"{top}/trunk/file{number}", "w").write(f"text {number}")
    tree.add([f"file{number}"])
    tree.commit(f"change {number}")
tree.branch.tags.set_tag("v1", tree.last_revision())
tree.branch.get_config_stack().set("colour", "blue")
tree.controldir.sprout(urlutils.local_path_to_url(f"{top}/{sys.argv[2]}")).open_workingtree().commit("odd")
tree.controldir.create_branch(name="side/one").pull(tree.branch)`;

/** A shared repository with trees: `trunk`, with two revisions, a tag, a setting and a colocated branch, and `ODD`, with three. */
export async function sharedFamily(brz, name) {
  const path = join(brz.folder, name);
  await brz.script(FAMILY, path, ODD);
  return path;
}

const DESCRIBE = `
import json
from breezy import urlutils
def describe(place):
    path, _, name = place.partition(",branch=")
    found = controldir.ControlDir.open(urlutils.local_path_to_url(path)).open_branch(name=name or None)
    with found.lock_read():
        history = [key for key, _ in found.repository.get_graph().iter_ancestry([found.last_revision()]) if key != b"null:"]
        for tree in found.repository.revision_trees(history):
            for file, entry in tree.iter_entries_by_dir():
                if entry.kind == "file":
                    tree.get_file_text(file)
        return [len(history), *sorted(found.tags.get_tag_dict())]
print(json.dumps([describe(place) for place in sys.argv[1:]]))`;

/** For each branch, how many revisions Breezy reads with all their files, and its tags. */
export const readByBreezy = async (brz, ...branches) => JSON.parse(await brz.script(DESCRIBE, ...branches));

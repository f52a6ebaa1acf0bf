"""Unruly histories to sprout and push, and what Breezy makes of the results."""
import contextlib
import hashlib
import io
import os
import random
import shlex
import shutil

from breezy import commands, errors, lockdir, ui
from breezy.branch import Branch
from breezy.bzr import chk_map, chk_serializer
from breezy.bzr.testament import StrictTestament3
from breezy.controldir import ControlDir, format_registry
from breezy.workingtree import PointlessMerge

NAMES = ["a", "b c", "é", "日本", "x&y<z>", "it's \"so\"", "-r", "%41", "#", "a,b=c", ".hidden", "CON.x~y"]


def remove(path):
    shutil.rmtree(path) if os.path.isdir(path) and not os.path.islink(path) else os.unlink(path)


class Unruly:
    def __init__(self, folder, format_name, shared, seed):
        self.folder, self.chance, self.serial = folder, random.Random(seed), 0
        form = format_registry.make_controldir(format_name)
        os.makedirs(folder)
        if shared:
            ControlDir.create(folder, format=form).create_repository(shared=True)
        self.trees = [ControlDir.create_branch_convenience(folder + "/trunk", format=form).controldir.open_workingtree()]
        self.trees[0].set_root_id(b"root")
        self.commit(self.trees[0], 8)

    def name(self, prefix):
        self.serial += 1
        return "%s%d" % (prefix, self.serial)

    def fill(self, path):
        kind = self.chance.choice(["file", "file", "file", "folder", "link"])
        if kind == "folder":
            return os.mkdir(path)
        if kind == "link":
            return os.symlink(self.name("nowhere/é"), path)
        with open(path, "wb") as file:
            file.write(self.chance.choice([b"", b"no line end", b"a\r\nb\n" * 40, self.chance.randbytes(900)]))

    def change(self, tree):
        with tree.lock_read():
            kinds = {path: tree.kind(path) for path in sorted(tree.all_versioned_paths()) if tree.has_filename(path)}
        path = self.chance.choice(list(kinds))
        place = self.chance.choice([each for each, kind in kinds.items() if kind == "directory"])
        fresh = os.path.join(place, self.name(self.chance.choice(NAMES)))
        action = self.chance.choice(["add", "add", "edit", "edit", "edit", "rename", "delete", "kind", "mode"])
        is_leaf = path and not any(each.startswith(path + "/") for each in kinds)
        if action == "edit" and kinds[path] == "file":
            with open(tree.abspath(path), "ab") as file:
                file.write(self.name("line ").encode() + b"\n")
        elif action == "mode" and kinds[path] == "file":
            os.chmod(tree.abspath(path), os.stat(tree.abspath(path)).st_mode ^ 0o111)
        elif action == "rename" and path and not fresh.startswith(path + "/"):
            tree.rename_one(path, fresh)
        elif action == "delete" and path:
            tree.remove([path], keep_files=False, force=True)
        elif action == "kind" and is_leaf:
            remove(tree.abspath(path))
            self.fill(tree.abspath(path))
            self.record(tree)
        else:
            self.fill(tree.abspath(fresh))
            tree.add([fresh], ids=[self.name("id-é&").encode()])

    def record(self, tree):
        revision = tree.commit("why", rev_id=self.name("r-é&").encode(), timestamp=1700000000, timezone=0)
        if self.chance.random() < 0.2:
            repository = tree.branch.repository
            with repository.lock_write():
                repository.start_write_group()
                repository.add_signature_text(revision, b"signed " + revision)
                repository.commit_write_group()
        if self.chance.random() < 0.2:
            tree.branch.tags.set_tag(self.name("tag é "), revision)

    def commit(self, tree, changes):
        for _ in range(changes):
            self.change(tree)
        self.record(tree)

    def merge(self, tree, other):
        with contextlib.suppress(PointlessMerge):
            tree.merge_from_branch(other.branch)
            if tree.conflicts():
                parents = tree.get_parent_ids()
                tree.revert(backups=False)
                tree.set_parent_ids(parents)

    def step(self):
        tree = self.chance.choice(self.trees)
        action = self.chance.choice(["commit", "branch", "merge", "merge", "merge", "ghost"])
        if action == "branch" or len(self.trees) == 1:
            tree = tree.controldir.sprout(self.folder + self.name("/side")).open_workingtree()
            self.trees.append(tree)
        elif action == "merge":
            self.merge(tree, self.chance.choice(self.trees))
        elif action == "ghost":
            tree.add_parent_tree_id(self.name("ghost").encode(), allow_leftmost_as_ghost=True)
        self.commit(tree, self.chance.randrange(4))


def build_unruly(folder, format_name, shared, seed, steps):
    """Gives the trunk, which has merged every other branch, and the number of each of its revisions."""
    # Small pages make a few files into an inventory of several levels.
    serializer = chk_serializer.chk_bencode_serializer
    usual, serializer.maximum_size = serializer.maximum_size, 300
    try:
        history = Unruly(folder, format_name, shared, seed)
        for _ in range(steps):
            history.step()
        trunk = history.trees[0]
        for other in history.trees[1:]:
            history.merge(trunk, other)
            history.commit(trunk, 1)
        history.commit(history.trees[-1], 2)
    finally:
        serializer.maximum_size = usual
    numbers = Branch.open(trunk.basedir).get_revision_id_to_revno_map()
    return {"trunk": trunk.basedir, "numbers": sorted([".".join(map(str, n)), id.decode()] for id, n in numbers.items())}


def files_below(root):
    for folder, folders, files in os.walk(root):
        folders[:] = [name for name in folders if name != ".bzr"]
        for path in (os.path.join(folder, name) for name in folders + files):
            if os.path.islink(path) or os.path.isdir(path):
                content = os.path.islink(path) and os.readlink(path)
            else:
                with open(path, "rb") as file:
                    content = [hashlib.sha1(file.read()).hexdigest(), os.stat(path).st_mode & 0o100]
            yield os.path.relpath(path, root), content


def describe_branch(path):
    """All that should be the same whoever made the branch. It reads every text."""
    chk_map.clear_cache()
    branch = Branch.open(path)
    repository = branch.repository
    with branch.lock_read():
        revisions = sorted(repository.all_revision_ids())
        records = [
            repr((sort, tuple(each.key), [tuple(key) for key in each.parents or []], hashlib.sha1(each.get_bytes_as("fulltext")).hexdigest()))
            for sort in ("texts", "signatures")
            for files in [getattr(repository, sort)]
            for each in files.get_record_stream(files.keys(), "unordered", True)
        ]
        facts = {
            "revno": branch.revno(),
            "tip": branch.last_revision().decode(),
            "tags": {name: id.decode() for name, id in branch.tags.get_tag_dict().items()},
            "formats": [each._format.get_format_string().decode() for each in (branch, repository)],
            "testaments": [StrictTestament3.from_revision(repository, id).as_short_text().decode() for id in revisions],
            "records": sorted(records),
            "files": dict(files_below(path)),
        }
    if branch.controldir.has_workingtree():
        tree = branch.controldir.open_workingtree()
        with tree.lock_read():
            facts["changes"] = [change.path for change in tree.iter_changes(tree.basis_tree(), want_unversioned=True)]
    return facts


def faults_of(path):
    """What `brz check` objects to, and then whether `brz pack` works. Ghosts are no fault."""
    chk_map.clear_cache()
    branch = Branch.open(path)
    with branch.lock_read():
        result = branch.repository.check(None, callback_refs={ref: [branch] for ref in branch._get_check_refs()})
    faults = result._report_items + result.inconsistent_parents + sorted(result.unreferenced_versions)
    faults += [error for each in result.other_results for error in each.errors]
    faults += ["inventory missing"] * result.missing_inventory_sha_cnt + (result.revs_with_bad_parents_in_index or [])
    branch.repository.pack()
    return [str(fault) for fault in faults]


def run_commands(folder, lines):
    """Runs brz command lines, and `write PATH TEXT`, in this process. Gives what the last one printed."""
    commands._register_builtin_commands()
    commands.install_bzr_command_hooks()
    lockdir._DEFAULT_POLL_SECONDS = 0.02
    os.chdir(folder)
    for words in map(shlex.split, lines):
        output = io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True)
        ui.ui_factory = ui.make_ui_for_terminal(io.StringIO(), output, io.StringIO())
        if words[0] == "write":
            with open(words[1], "w") as file:
                file.write(words[2] + "\n")
        elif commands.run_bzr(words):
            raise errors.BzrError("%s failed" % words)
        printed = output.buffer.getvalue().decode()
    ui.ui_factory = ui.SilentUIFactory()
    return printed


def stacking_faults_of(path):
    """A smart server sends a stacked branch's own revisions without opening its base. Gives what it would lack."""
    chk_map.clear_cache()
    whole, own = Branch.open(path).repository, ControlDir.open(path).open_repository()
    with whole.lock_read(), own.lock_read():
        revisions = own.all_revision_ids()
        parents = {parent for each in own.get_parent_map(revisions).values() for parent in each} - {b"null:"}
        texts = {}
        for id in set(revisions) | set(whole.has_revisions(parents)):
            texts[id] = {(entry.file_id, entry.revision) for name, entry in own.get_inventory(id).iter_entries() if name}
        older = set().union(*(texts[id] for id in set(texts) - set(revisions)))
        return [repr(key) for key in set().union(*texts.values()) - older - set(map(tuple, own.texts.keys()))]

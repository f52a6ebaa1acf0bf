"""Makes history with Breezy. Ids, times and texts are fixed, so the same steps give the same repository."""
import os
import random
import shutil
from pathlib import Path

from breezy.branch import Branch
from breezy.bzr import chk_map
from breezy.controldir import ControlDir, format_registry
from breezy.repository import Repository
from breezy.uncommit import uncommit
from breezy.workingtree import PointlessMerge

from oracle import describe

WHEN = {"timestamp": 1700000000, "timezone": 0}


def listed_packs(root):
    repository = Repository.open(root)
    with repository.lock_read():
        repository._pack_collection.ensure_loaded()
        return set(repository._pack_collection.names())


class History:
    """Each public method is a step. A number picks among the branches that exist by then."""

    def __init__(self, folder, format_name, shared):
        self.root, self.shared = folder + "/repository", shared
        # The siblings of a standalone branch have repositories of their own.
        self.siblings = self.root if shared else folder + "/elsewhere"
        form = format_registry.make_controldir(format_name)
        os.makedirs(self.siblings)
        if shared:
            ControlDir.create(self.root, format=form).create_repository(shared=True)
        trunk = ControlDir.create_branch_convenience(self.root + "/trunk" if shared else self.root, format=form)
        self.trees = [trunk.controldir.open_workingtree()]
        self.trees[0].set_root_id(b"root")
        self.serial, self.packs, self.combined, self.older_list = 0, [], None, None
        self.commit(0, 1)

    def _tree(self, pick):
        return self.trees[pick % len(self.trees)]

    def _name(self, prefix):
        self.serial += 1
        return "%s%03d" % (prefix, self.serial)

    def _commit(self, tree):
        name = self._name("r")
        chance = random.Random(name)
        # A branch changes only files of its own, so merges are clean. Changes make deltas in the older format.
        file = "%s-%d" % (os.path.basename(tree.basedir), chance.randrange(3))
        with open(tree.abspath(file), "a") as text:
            text.write(chance.randbytes(600).hex() + "\n")
        if not tree.is_versioned(file):
            tree.add([file], ids=[("file-" + name).encode()])
        listed, old_list = listed_packs(self.root), Path(self.root, ".bzr/repository/pack-names").read_bytes()
        tree.commit(name, rev_id=name.encode(), **WHEN)
        now = listed_packs(self.root)
        self.packs += sorted(now - set(self.packs))
        if listed - now:
            self.combined, self.older_list = min(now - listed), old_list.hex()
        return bool(listed - now)

    def commit(self, pick, count):
        for _ in range(count):
            self._commit(self._tree(pick))

    def autopack(self, pick):
        while not self._commit(self._tree(pick if self.shared else 0)):
            pass

    def branch(self, pick, count):
        path = "%s/%s" % (self.siblings, self._name("b"))
        self.trees.append(self._tree(pick).controldir.sprout(path).open_workingtree())
        self.commit(-1, count)

    def merge(self, pick, other):
        tree = self._tree(pick if self.shared else 0)
        others = [each for each in self.trees if each is not tree]
        if not others:
            return
        try:
            tree.merge_from_branch(others[other % len(others)].branch)
        except PointlessMerge:
            return
        if tree.conflicts():
            tree.revert(backups=False)
        self._commit(tree)

    def delete(self, pick):
        if len(self.trees) > 1:
            shutil.rmtree(self.trees.pop(1 + pick % (len(self.trees) - 1)).basedir)

    def tag(self, pick):
        branch = self._tree(pick).branch
        branch.tags.set_tag(self._name("t"), branch.last_revision())

    def uncommit(self, pick):
        tree = self._tree(pick)
        if tree.branch.revno() > 1:
            uncommit(tree.branch, tree=tree, keep_tags=True)
            tree.revert(backups=False)


def build(folder, format_name, shared, steps):
    history = History(folder, format_name, shared)
    for name, *args in steps:
        getattr(history, name)(*args)
    trees = history.trees if shared else history.trees[:1]
    trees[-1].branch.create_checkout(folder + "/checkout", lightweight=True)
    if not shared:
        shutil.rmtree(history.siblings)
    return {
        "root": history.root,
        "checkout": folder + "/checkout",
        "branches": [tree.basedir for tree in trees],
        "revisions": [each.decode() for each in sorted(Repository.open(history.root).all_revision_ids())],
        "packsByAge": history.packs,
        "combinedPack": history.combined,
        "listBeforeAutopack": history.older_list,
    }


def commit_through_autopack(root, branch_path):
    """Commits ten times, and on until an autopack. Without a path, on a new branch. Gives what stopped it, if anything."""
    chk_map.clear_cache()
    try:
        if branch_path:
            branch = Branch.open(branch_path)
        else:
            repository = Repository.open(root)
            place = ControlDir.create(root + "/fresh", format=format_registry.make_controldir("2a"))
            branch = place.create_branch(repository=repository)
        packed = False
        for count in range(1, 101):
            listed = listed_packs(root)
            tree = branch.create_memorytree()
            with tree.lock_write():
                if branch.revno() == 0:
                    tree.add([""], ["directory"], ids=[b"fresh-root"])
                tree.commit("later", rev_id=b"later%03d" % count, **WHEN)
            packed = packed or bool(listed - listed_packs(root))
            if packed and count >= 10:
                return None
    except Exception as error:
        return describe(error)
    raise AssertionError("A hundred commits brought no autopack")

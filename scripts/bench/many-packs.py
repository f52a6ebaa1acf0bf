"""Makes a branch without a tree: many-packs.py FOLDER FORMAT PACKS REVISIONS_PER_PACK.

Each revision changes one of 100 files. The records are added directly, which is many times quicker than committing.
"""
import sys

import breezy
import breezy.bzr

breezy.initialize(setup_ui=False)
from breezy.bzr import inventory, pack_repo
from breezy.controldir import ControlDir, format_registry
from breezy.osutils import sha_strings
from breezy.revision import Revision

folder, form, packs, each = sys.argv[1], sys.argv[2], int(sys.argv[3]), int(sys.argv[4])
pack_repo.RepositoryPackCollection.autopack = lambda self: None
branch = ControlDir.create_branch_convenience(folder, force_new_tree=False, format=format_registry.make_controldir(form))
repository, versions, tip, basis = branch.repository, {}, b"null:", None


def add_revision(number):
    global tip, basis
    name, path = b"bo@example.test-20260101000000-%s" % sha_strings([b"%d" % number])[:16], "file%d" % (number % 100)
    parents, delta = [tip] if number else [], []
    if not number:
        root = inventory.InventoryDirectory(b"root", "", None)
        root.revision = name
        repository.texts.add_lines((b"root", name), [], [])
        delta.append((None, "", b"root", root))
    file = inventory.InventoryFile(path.encode() + b"-id", path, b"root")
    lines = [b"line %d of %s\n" % (line, file.file_id) for line in range(20)] + [b"change %d\n" % number]
    older = versions.get(path)
    file.revision, versions[path] = name, (file.file_id, name)
    file.text_sha1, file.text_size, _ = repository.texts.add_lines(versions[path], [older] if older else [], lines)
    delta.append((path if older else None, path, file.file_id, file))
    sha1, basis = repository.add_inventory_by_delta(tip, delta, name, parents, basis_inv=basis, propagate_caches=True)
    facts = {"committer": "Bo <bo@example.test>", "timestamp": 1700000000 + number, "timezone": 0}
    repository._add_revision(Revision(name, parent_ids=parents, inventory_sha1=sha1, message="change %d" % number, **facts))
    tip = name


with branch.lock_write():
    for pack in range(packs):
        repository.start_write_group()
        for number in range(pack * each, (pack + 1) * each):
            add_revision(number)
        repository.commit_write_group()
    branch.set_last_revision_info(packs * each, tip)

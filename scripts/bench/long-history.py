"""Makes a shared repository with one branch, "trunk", of COUNT revisions in one pack: long-history.py FOLDER COUNT.

The revisions have no trees, which would take minutes to commit. Format 1.9 has the indices of 2a, but in 2a
a tip without its inventory is damage.
"""
import sys

import breezy
import breezy.bzr

breezy.initialize(setup_ui=False)
from breezy.controldir import ControlDir, format_registry

folder, count = sys.argv[1], int(sys.argv[2])
form = format_registry.make_controldir("1.9")
ControlDir.create(folder, format=form).create_repository(shared=True).set_make_working_trees(False)
branch = ControlDir.create_branch_convenience(folder + "/trunk", format=form)
keys = [(b"bo@example.test-20260101000000-%016d" % number,) for number in range(count)]
with branch.lock_write():
    branch.repository.start_write_group()
    for number, key in enumerate(keys):
        branch.repository.revisions.add_lines(key, [keys[number - 1]] if number else [], [b"x\n"])
    branch.repository.commit_write_group()
    branch.set_last_revision_info(count, keys[-1][0])

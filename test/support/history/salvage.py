"""A history to damage, and what Breezy's own commands show of it."""
import hashlib
import io
import os
import random

from breezy import controldir, log, workingtree
from breezy.branch import Branch
from breezy.revisionspec import RevisionSpec

PACKED, LOOSE = 10, 3


def build(path, form):
    """Ten revisions that an autopack combines, and three more in packs of their own."""
    chance = random.Random(1)
    os.makedirs(path)
    form = controldir.format_registry.make_controldir(form)
    tree = controldir.ControlDir.create_standalone_workingtree(path, format=form)
    for number in range(1, PACKED + LOOSE + 1):
        # Large enough that Breezy reads the start of a group without reaching its checksum.
        for name, lines in ((f"new{number}", 200), (f"old{number % 3}", 4)):
            with open(tree.abspath(name), "a") as file:
                file.writelines(chance.randbytes(40).hex() + "\n" for _ in range(lines))
        tree.smart_add([path])
        tree.commit(f"change {number}", rev_id=b"r%d" % number, timestamp=number, timezone=0)


class Seen(log.LogFormatter):
    def __init__(self, seen):
        super().__init__(io.StringIO(), levels=1)
        self.seen = seen

    def log_revision(self, revision):
        if revision.rev is not None:
            self.seen[f"log {revision.rev.revision_id.decode()}"] = revision.rev.message


def readable(path):
    """Everything that can be shown, by what was asked for."""
    seen = {}

    def attempt(work, *args):
        try:
            work(*args)
        except Exception:
            pass

    def show_log():
        branch = Branch.open(path)
        with branch.lock_read():
            log.Logger(branch, log.make_log_request_dict(levels=1)).show(Seen(seen))

    def show_message(branch, spec):
        revision = RevisionSpec.from_string(spec).as_revision_id(branch)
        seen[f"log -r {spec}"] = branch.repository.get_revision(revision).message

    def show_file(tree, spec, name):
        # Afresh, since a group that has failed once stays broken in Breezy's cache.
        tree._repository.texts.clear_cache()
        seen[f"cat -r {spec} {name}"] = hashlib.sha1(tree.get_file_text(name)).hexdigest()

    def show_files(branch, spec, number):
        tree = branch.repository.revision_tree(RevisionSpec.from_string(spec).as_revision_id(branch))
        for name in ("new1", f"new{number}", "old0", "old1", "old2"):
            attempt(show_file, tree, spec, name)

    def show_revisions():
        branch = Branch.open(path)
        with branch.lock_read():
            for number in range(1, PACKED + LOOSE + 1):
                for spec in (str(number), f"revid:r{number}"):
                    attempt(show_message, branch, spec)
                    attempt(show_files, branch, spec, number)

    attempt(show_log)
    attempt(show_revisions)
    return seen


def commit(path):
    """The working tree is reset first, since it may be at a lost revision. Gives why it failed."""
    try:
        tree = workingtree.WorkingTree.open(path)
        tree.reset_state([tree.branch.last_revision()])
        with open(tree.abspath("later"), "w") as file:
            file.write("later")
        tree.add(["later"])
        tree.commit("later", specific_files=["later"])
    except Exception as error:
        return repr(error)

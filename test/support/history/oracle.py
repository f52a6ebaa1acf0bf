"""What Breezy can read. Nothing here knows of Lockkeeper."""
import hashlib
import io
import os
import shutil
import tempfile

from breezy import log
from breezy.branch import Branch
from breezy.bzr import chk_map
from breezy.controldir import ControlDir, format_registry
from breezy.repository import Repository

INDICES = ["rix", "iix", "tix", "six", "cix"]


def describe(error):
    return ("%s: %s" % (type(error).__name__, error))[:300]


def digest(repository, revision_id):
    revision = repository.get_revision(revision_id)
    tree = repository.revision_tree(revision_id)
    content = [revision.message, revision.committer, revision.timestamp, list(revision.parent_ids)]
    for path, entry in tree.iter_entries_by_dir():
        content.append((path, entry.file_id, entry.revision, entry.kind == "file" and tree.get_file_text(path)))
    return hashlib.sha1(repr(content).encode()).hexdigest()


def read(root, revisions):
    """Gives the digest of each revision that reads in full, and the error of each other."""
    # Breezy keeps inventory pages for the whole process, and would serve those of another repository.
    chk_map.clear_cache()
    digests, errors = {}, {}
    waiting = list(revisions)
    while waiting:
        try:
            repository = Repository.open(root)
            with repository.lock_read():
                while waiting:
                    digests[waiting[-1]] = digest(repository, waiting[-1].encode())
                    waiting.pop()
        except Exception as error:
            errors[waiting.pop()] = describe(error)
    return {"digests": digests, "errors": errors}


def read_packs(format_name, packs, revisions):
    """Reads from a new repository that lists just `packs`, which is {name: {suffix: path}}."""
    with tempfile.TemporaryDirectory() as root:
        repository = ControlDir.create(root, format=format_registry.make_controldir(format_name)).create_repository()
        store = root + "/.bzr/repository"
        names = repository._format.index_builder_class()
        for name, files in packs.items():
            for suffix, path in files.items():
                shutil.copyfile(path, "%s/%s/%s.%s" % (store, "packs" if suffix == "pack" else "indices", name, suffix))
            sizes = [str(os.path.getsize(files[suffix])) for suffix in INDICES if suffix in files]
            names.add_node((name.encode(),), " ".join(sizes).encode())
        with open(store + "/pack-names", "wb") as file:
            file.write(names.finish().read())
        return read(root, revisions)


def unusable_branches(paths):
    """Does what "brz branch" and "brz log -n0" do, and gives the error of each branch where one fails."""
    errors = {}
    for path in paths:
        chk_map.clear_cache()
        try:
            with tempfile.TemporaryDirectory() as scratch:
                branch = Branch.open(path)
                branch.controldir.sprout(scratch + "/copy", revision_id=branch.last_revision(), source_branch=branch)
                request = log.make_log_request_dict(levels=0)
                log.Logger(branch, request).show(log.LongLogFormatter(io.StringIO(), levels=0))
        except Exception as error:
            errors[path] = describe(error)
    return errors

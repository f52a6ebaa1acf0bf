"""Prints the locks below a directory as JSON, through Breezy's library and with no needless work.

It loads no plugins, opens no branch or repository, and does not descend into .bzr.
"""
import json
import sys

import breezy
import breezy.bzr
from breezy.controldir import ControlDir
from breezy.lockdir import LockDir
from breezy.transport import get_transport

LOCKS = ["branch-lock", "checkout/lock", "branch/lock", "repository/lock"]


def children(transport):
    return [name for name in transport.list_dir(".") if name != ".bzr"]


locks = []
with breezy.initialize():
    for control in ControlDir.find_controldirs(get_transport(sys.argv[1]), list_current=children):
        for path in LOCKS:
            info = LockDir(control.transport, path).peek()
            if info is not None:
                locks.append({"url": control.transport.abspath(path), "holder": {"pid": int(info.get("pid"))}})
json.dump({"locks": locks}, sys.stdout)

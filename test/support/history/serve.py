"""Answers one JSON call a line. One process serves a whole test, since Breezy is slow to start."""
import json
import sys
import traceback

import breezy
import breezy.bzr

breezy.initialize(setup_ui=False).__enter__()
from breezy import trace

import branching
import builder
import oracle
import salvage

trace.be_quiet(True)
CALLS = {
    "build": builder.build,
    "buildToDamage": salvage.build,
    "buildUnruly": branching.build_unruly,
    "commitLater": salvage.commit,
    "readable": salvage.readable,
    "describeBranch": branching.describe_branch,
    "faultsOf": branching.faults_of,
    "run": branching.run_commands,
    "stackingFaultsOf": branching.stacking_faults_of,
    "commitThroughAutopack": builder.commit_through_autopack,
    "read": oracle.read,
    "readPacks": oracle.read_packs,
    "unusableBranches": oracle.unusable_branches,
}

for line in sys.stdin:
    name, *args = json.loads(line)
    try:
        reply = {"value": CALLS[name](*args)}
    except Exception:
        reply = {"error": traceback.format_exc()}
    print(json.dumps(reply), flush=True)

"""The same contender as contender.ts, on Breezy's own lock."""
import json
import os
import select
import sys
import time

import breezy

breezy.initialize(setup_ui=False).__enter__()
from breezy import errors, lockdir, transport


def take(lock, counter, times):
    sys.stdin.read()
    refusals = 0
    for _ in range(int(times)):
        while True:
            try:
                lock.attempt_lock()
                break
            except errors.LockContention:
                refusals += 1
                time.sleep(0.003)
        with open(counter) as file:
            count = int(file.read())
        time.sleep(0.001)
        with open(counter, "w") as file:
            file.write(str(count + 1))
        lock.unlock()
        time.sleep(0.001)
    return {"refusals": refusals}


def break_stale_views(lock):
    result = {"tries": 0, "broken": 0}
    earlier = None
    while not select.select([sys.stdin], [], [], 0.005)[0]:
        now = lock.peek()
        if earlier is not None and now is not None and now != earlier:
            result["tries"] += 1
            try:
                result["broken"] += lock.force_break(earlier) is not None
            except errors.LockBreakMismatch:
                pass
        earlier = now
    return result


url, role, *arguments = sys.argv[1:]
lock = lockdir.LockDir(transport.get_transport(url), "lock")
lock.peek()
os.write(3, b"ready")
print(json.dumps(take(lock, *arguments) if role == "take" else break_stale_views(lock)))

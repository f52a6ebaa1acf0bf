"""Runs a command, and prints its output, wall time and peak memory as JSON. Node cannot read a child's peak."""
import json
import resource
import subprocess
import sys
import time

start = time.perf_counter()
output = subprocess.run(sys.argv[1:], stdout=subprocess.PIPE, check=True).stdout
seconds = time.perf_counter() - start
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
json.dump({"output": output.decode(), "seconds": seconds, "megabytes": peak / 1e6}, sys.stdout)

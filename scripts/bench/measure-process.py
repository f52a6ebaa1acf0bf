"""Runs a command, and prints its output, wall time, CPU time and peak memory as JSON. Node cannot read a child's use."""
import json
import resource
import subprocess
import sys
import time

start = time.perf_counter()
output = subprocess.run(sys.argv[1:], stdout=subprocess.PIPE, check=True).stdout
seconds = time.perf_counter() - start
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
figures = {"seconds": seconds, "cpuSeconds": usage.ru_utime + usage.ru_stime, "megabytes": peak / 1e6}
json.dump({"output": output.decode(), **figures}, sys.stdout)

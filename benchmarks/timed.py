"""Time one simulation in this fresh process, and print the result as JSON.

The clock covers all of `simulate`: placing users, finding links, the processes, sharing, and the
reference figures. As for the peers, it starts after imports, which a run of 400 users triggers.
"""

import json
import resource
import sys
import time
from pathlib import Path

import d2dsim


def peak_bytes() -> int:
    if sys.platform == "linux":  # where ru_maxrss starts from the parent process's peak
        return 1024 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss  # bytes on macOS


scenario = d2dsim.Scenario().replace(json.loads(sys.argv[1]))
d2dsim.simulate(scenario.replace({"network.users": 400, "network.radius_m": 200, "rounds": None}))
start = time.perf_counter()
result = d2dsim.simulate(scenario)
seconds = time.perf_counter() - start
peak = peak_bytes()
pairs = [sorted(pair) for pair in result.pairs[["u", "v"]].to_numpy().tolist()]
json.dump(result.summary | {"seconds": seconds, "peak_bytes": peak, "pairs": pairs}, sys.stdout)

"""The floor: `bare_simpy.py PROCESSES WAKES` only wakes so many SimPy processes, so often."""

import gc
import json
import sys
import time

import simpy


def sleeper(env, wakes):
    for _ in range(wakes):
        yield env.timeout(1)


processes, wakes = map(int, sys.argv[1:])
gc.disable()
began, env = time.perf_counter(), simpy.Environment()
for number in range(processes):
    env.process(sleeper(env, (wakes + number) // processes))
env.run()
print(json.dumps({"seconds": time.perf_counter() - began}))

"""Does a sweep scale with its workers? Two should give at least 1.7 times the throughput of one.

Each time includes starting the workers, storing every run and drawing the figure.
It needs two idle cores.
"""

import argparse
import statistics
import sys
import tempfile
import time

import d2dsim

TARGET = 1.7


def runs_per_s(workers: int, runs: int) -> float:
    with tempfile.TemporaryDirectory() as folder:
        started = time.perf_counter()
        d2dsim.sweep(d2dsim.Scenario.load("disk"), None, runs, out=folder, workers=workers)
        return runs / (time.perf_counter() - started)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=80, help="of the default disk, in each sweep")
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()

    runs_per_s(1, 1)  # compiles the radio's kernels, and imports the libraries
    ratios = []
    for _ in range(options.repeats):
        one, two = (runs_per_s(workers, options.runs) for workers in (1, 2))
        ratios.append(two / one)
        print(f"1 worker: {one:.2f} runs/s   2 workers: {two:.2f} runs/s   ratio: {two / one:.2f}")
    ratio = statistics.median(ratios)
    verdict = "met" if ratio >= TARGET else "MISSED"
    print(f"Median ratio {ratio:.2f}: the target of {TARGET} is {verdict}")
    sys.exit(ratio < TARGET)


if __name__ == "__main__":
    main()

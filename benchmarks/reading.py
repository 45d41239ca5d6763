"""Reading large files, against `pandas.read_csv` on the same file. Each is a process of its own.

python benchmarks/reading.py [--megabytes 30 300] [--shapes links contacts] [--repeats 3]
"""

import argparse
import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

# The keys of `[network]`, and about how many bytes a row takes.
SHAPES: dict[str, tuple[dict[str, Any], float]] = {
    "links": ({"kind": "links"}, 22),
    "named links": ({"kind": "links"}, 30),
    "contacts": ({"kind": "links", "columns": {"time": "time", "u": "u", "v": "v"}}, 19),
    "tracks": (
        {"kind": "positions", "columns": {"time": "time", "id": "id", "x": "x", "y": "y"}},
        28,
    ),
}


def write(shape: str, megabytes: float, path: Path) -> None:
    """Links come in random order, 15 to a user. Traces come in order of time, 500 rows to each."""
    rng, rows = np.random.default_rng(0), int(megabytes * 1e6 / SHAPES[shape][1])
    step, row = np.divmod(np.arange(rows), 500)
    if shape == "tracks":
        x, y = rng.uniform(0, 2000, (2, rows)).round(3)
        table = {"time": step, "id": row, "x": x, "y": y}
    elif shape == "contacts":
        other = 500 + rng.integers(500, size=rows)
        table = {"time": 1_600_000_000 + 20 * step, "u": row, "v": other}
    else:
        users = rows // 15
        u, nth = np.divmod(rng.permutation(15 * users), 15)
        v = (u + 1 + nth + 15 * rng.integers(users // 31, size=len(u))) % users  # none is twice
        table = {"u": u, "v": v, "weight": rng.random(len(u)).round(6)}
        for end in "uv" if shape == "named links" else "":
            table[end] = pc.binary_join_element_wise("user", pa.array(table[end]).cast("str"), "")
    options = pyarrow.csv.WriteOptions(quoting_style="none")
    pyarrow.csv.write_csv(pa.table(table), path, options)


def measure(reader: str, shape: str, path: str) -> dict[str, float]:
    """The CPU time of all threads and the added peak memory of one reading, after imports."""
    import d2dsim.readers.reader
    from d2dsim.scenario.network import NetworkSettings

    before, start = _peak_mb(), time.process_time()
    if reader == "pandas":
        pd.read_csv(path)
    else:
        d2dsim.readers.read_recording(NetworkSettings(file=path, **SHAPES[shape][0]))
    return {"cpu_s": time.process_time() - start, "mb": _peak_mb() - before}


def _peak_mb() -> float:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / 1e6 if sys.platform == "darwin" else peak * 1024 / 1e6


def _apart(*arguments: Any) -> Any:
    """A child starts with its parent's peak memory, so the parent must stay small."""
    command = [sys.executable, __file__, "--child", json.dumps(arguments)]
    return json.loads(subprocess.check_output(command))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--megabytes", type=float, nargs="+", default=[30, 300])
    parser.add_argument("--shapes", nargs="+", choices=SHAPES, default=list(SHAPES))
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--child", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.child:
        task, shape, path, *size = json.loads(options.child)
        done = write(shape, *size, Path(path)) if task == "write" else measure(task, shape, path)
        print(json.dumps(done))
        return
    print("| File | MB | pandas (s) | d2dsim (s) | Ratio (range) | Memory per MB of file |")
    print("|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.csv")
        for shape in options.shapes:
            for megabytes in options.megabytes:
                _apart("write", shape, str(path), megabytes)
                runs = [
                    [_apart(reader, shape, str(path)) for reader in ("pandas", "d2dsim")]
                    for _ in range(options.repeats)
                ]
                seconds = np.array([[run["cpu_s"] for run in pair] for pair in runs])
                (theirs, ours), ratios = np.median(seconds, axis=0), seconds[:, 1] / seconds[:, 0]
                size = path.stat().st_size / 1e6
                print(
                    f"| {shape} | {size:.0f} | {theirs:.2f} | {ours:.2f} | {ours / theirs:.1f} "
                    f"({ratios.min():.1f} to {ratios.max():.1f}) | "
                    f"{runs[0][1]['mb'] / size:.1f} MB (pandas {runs[0][0]['mb'] / size:.1f}) |",
                    flush=True,
                )


if __name__ == "__main__":
    main()

"""Does G(n, d/n) approximate real positions? The three buildings of UJIIndoorLoc.

    python scenarios/real_buildings.py path/to/validationData.csv

UJIIndoorLoc is by Torres-Sospedra and others, Universitat Jaume I.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import d2dsim
from d2dsim import theory
from d2dsim.plot import error_bars, panels, save

RUNS, RANGES_M = 50, [1, 2, 3, 5, 7, 10, 14, 20]
COLUMNS = {"x": "LONGITUDE", "y": "LATITUDE", "floor": "FLOOR", "building": "BUILDINGID"}
CAVEAT = "UJIIndoorLoc's rows are measurements over days; each is treated as a user."

if len(sys.argv) != 2:
    print(
        "This script takes the path of validationData.csv, from the UJIIndoorLoc data set:\n"
        "https://archive.ics.uci.edu/dataset/310/ujiindoorloc"
    )
    sys.exit(0 if len(sys.argv) == 1 else 2)
try:
    rows = pd.read_csv(sys.argv[1], usecols=list(COLUMNS.values()), dtype=str)
except (OSError, ValueError) as error:
    print(
        f"Error: {sys.argv[1]} is not UJIIndoorLoc's validationData.csv: {error}", file=sys.stderr
    )
    sys.exit(2)

print(f"{CAVEAT}\nWelfare per user: {RUNS} draws of the weights a point, with 95% intervals\n")
print("building  users  range (m)      d  simulated      tree formula  too high by")
figure, (ax,) = panels()
measured = []
for series, (building, people) in enumerate(rows.groupby("BUILDINGID")):
    with tempfile.TemporaryDirectory() as folder:
        people.to_csv(file := Path(folder, "building.csv"), index=False)
        scenario = d2dsim.Scenario(
            # The columns are headed as degrees, but hold Web Mercator.
            network={
                "kind": "positions",
                "file": str(file),
                "columns": COLUMNS,
                "crs": "EPSG:3857",
            },
            channel={"handshake": "abstract", "sharing": "perfect"},
        )
        study = d2dsim.sweep(scenario, {"network.range_m": RANGES_M}, RUNS)
    label = f"building {building}, {len(people)} users"
    degrees = study.summary["mean_degree_mean"].tolist()
    welfare = study.estimates("matched_welfare_per_user")
    error_bars(ax, degrees, welfare, series, linestyle="none", label=label)
    measured += degrees
    for range_m, d, (mean, _, high) in zip(RANGES_M, degrees, welfare, strict=True):
        tree = theory.gnp_tree(d).welfare
        print(
            f"{building:>8}  {len(people):5}  {range_m:9}  {d:5.1f}  {mean:.3f} ± {high - mean:.3f}"
            f"  {tree:12.3f}  {tree / mean - 1:11.1%}"
        )

dense = np.geomspace(0.9 * min(measured), 1.1 * max(measured), 200).tolist()
ax.plot(dense, [theory.gnp_limit(d) for d in dense], "k", label="G(n, d/n), exact limit")
ax.plot(dense, [theory.gnp_tree(d).welfare for d in dense], "k--", label="G(n, d/n), tree formula")
ax.set(xlabel="Mean degree d (neighbours per user)", ylabel="Welfare per user (units of weight)")
ax.set_xscale("log")
ax.set_xticks(ticks := [1, 2, 5, 10, 20, 50], map(str, ticks))
ax.legend(frameon=False, fontsize="small")
figure.supxlabel(CAVEAT, fontsize=7.5)
save(figure, Path(__file__).resolve().parents[1] / "plots" / "real_buildings")

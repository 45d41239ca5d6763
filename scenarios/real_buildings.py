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
from d2dsim.plot.claims import Curve, Panel, Points, draw
from d2dsim.plot.style import save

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
marks = []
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
        table = d2dsim.sweep(scenario, {"network.range_m": RANGES_M}, RUNS).summary
    label = f"building {building}, {len(people)} users"
    points = Points.of_sweep(label, table, "mean_degree_mean", "matched_welfare_per_user", series)
    marks.append(points)
    for range_m, d, (mean, _, high) in zip(RANGES_M, points.x, points.y, strict=True):
        tree = theory.gnp_tree(d).welfare
        print(
            f"{building:>8}  {len(people):5}  {range_m:9}  {d:5.1f}  {mean:.3f} ± {high - mean:.3f}"
            f"  {tree:12.3f}  {tree / mean - 1:11.1%}"
        )

measured = [d for points in marks for d in points.x]
dense = np.geomspace(0.9 * min(measured), 1.1 * max(measured), 200).tolist()
marks += [
    Curve("G(n, d/n), exact limit", dense, [theory.gnp_limit(d) for d in dense], 6),
    Curve("G(n, d/n), tree formula", dense, [theory.gnp_tree(d).welfare for d in dense], 6, True),
]
x_label, y_label = "Mean degree d (neighbours per user)", "Welfare per user (units of weight)"
figure = draw([Panel(x_label, y_label, marks, log="x")])
figure.supxlabel(CAVEAT, fontsize=7.5)
save(figure, Path(__file__).resolve().parents[1] / "plots" / "real_buildings")

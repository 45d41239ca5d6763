"""The table of limits is true, and input past a limit is refused in little memory and time."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path
from pkgutil import resolve_name

import pytest

from d2dsim import InputError, Scenario

PAGE = Path(__file__).resolve().parents[1] / "docs" / "reference" / "limits.md"
ROWS = re.findall(r"(?m)^\|[^|]*\| ([^|]+) \| ([\d,e]+) \|", PAGE.read_text("utf-8"))
LIMITS = {what: float(most.replace(",", "")) for what, most in ROWS}

CONSTANTS = {
    "Users in a round": "scenario.limits:MAX_USERS",
    "Links in a round": "scenario.limits:MAX_LINKS",
    "Rounds": "scenario.limits:MAX_ROUNDS",
    "Waypoints of a user between two rounds": "scenario.limits:MAX_LEGS_PER_ROUND",
    "Packets that `sharing.bytes` fills": "scenario.sharing:MAX_PACKETS_FOR_BYTES",
    "`radio.interferers`": "scenario.access:MAX_INTERFERERS",
    "`radio.walls`": "scenario.radio:MAX_WALLS",
    "`faults.script`": "scenario.faults:MAX_SCRIPTED_FAULTS",
    "Rows of an error curve": "scenario.error_curve:MAX_CURVE_ROWS",
    "Bytes in a frame": "matching.port:MAX_FRAME_BYTES",
    "Steps of a process while nothing happens to any user": "simulation.world:MAX_IDLE_STEPS",
    "Seconds in one call to a protocol or a process": "simulation.watchdog:PATIENCE_S",
    "Bytes in its file": "scenario.limits:MAX_SCENARIO_BYTES",
    "Levels of nested lists and tables": "scenario.limits:MAX_NESTING",
    "Bytes in the file of an error curve": "scenario.error_curve:MAX_CURVE_BYTES",
    "Bytes, unpacked": "readers.source:MAX_BYTES",
    "Bytes in a format that is parsed piece by piece": "readers.source:MAX_XML_BYTES",
    "Bytes in a format that is held whole as objects": "readers.source:MAX_OBJECT_BYTES",
    "Bytes in a line": "readers.source:MAX_LINE_BYTES",
    "Columns": "readers.delimited:MAX_COLUMNS",
    "Words": "readers.words:MAX_WORDS",
    "Rows, or links and positions over all rounds": "readers.source:MAX_LINKS",
    "Metres, in a position or a distance": "readers.numbers:MAX_LENGTH_M",
    "A weight, value or cost": "readers.numbers:MAX_AMOUNT",
    "Points": "scenario.sweep:MAX_POINTS",
    "Replications of a point": "scenario.sweep:MAX_REPLICATIONS",
    "Runs": "study.runner:MAX_RUNS",
    "Local workers": "executors.choice:MAX_WORKERS",
    "Sizes": "timing_study.question:MAX_SIZES",
    "Replications of a size": "timing_study.question:MAX_REPLICATIONS",
    "Users": "checker.bounds:MAX_USERS",
    "Users on the map": "report.scene:MAX_USERS",
    "Links on the map": "report.scene:MAX_LINKS",
    "Events in the replay": "report.scene:MAX_EVENTS",
    "Bytes of runs.csv in the page": "report.sweep:MAX_RUNS_BYTES",
}

# Each command, with the row whose limit its message must name.
PAST_A_LIMIT = {
    "run line --set network.users=5000001": "Users in a round",
    "run disk --set network.density_per_km2=1e9": "Users in a round",
    "run few.toml --set rounds.arrival_rate_per_s=1e9": "Users in a round",
    "run few.toml --set network.users=200000": "Links in a round",
    "run gnp --set network.users=5000000 --set network.p=0.5": "Links in a round",
    "run disk --set rounds.count=1000000000": "Rounds",
    "run few.toml --set rounds.pause_s=0 --set rounds.interval_s=3e7": (
        "Waypoints of a user between two rounds"
    ),
    "run disk --set sharing.bytes=1000000000000000": "Packets that `sharing.bytes` fills",
    "run interferers.toml": "`radio.interferers`",
    "run faults.toml": "`faults.script`",
    "run walls.toml": "`radio.walls`",
    "run disk --set radio.error_curve=huge": "Bytes in the file of an error curve",
    "run huge": "Bytes in its file",
    "run nested.toml": "Levels of nested lists and tables",
    "sweep line --vary network.users=1:1e15": "Points",
    "sweep line --vary network.users=1:1000 --vary channel.loss=0:1:0.001": "Points",
    "sweep line --replications 1000000000": "Replications of a point",
    "sweep line --vary network.users=1:1000 --replications 100000": "Runs",
    "best-range few.toml --replications 1000000": "Runs",
    "sweep line --workers 100000": "Local workers",
    "timing line --users 10,100,1000000000": "Users in a round",
    "timing line --deadline-s 1 --replications 1000000000": "Replications of a size",
    "check --users 50": "Users",
}
FILES = {
    "few.toml": 'network = { users = 9, radius_m = 30 }\n'
    'channel = { handshake = "abstract", sharing = "perfect" }',
    "interferers.toml": f"radio.interferers = [{'{},' * 100_001}]",
    "faults.toml": f"faults.script = [{'{},' * 100_001}]",
    "walls.toml": f"radio.walls = [{'[0, 0, 1, 1, 3],' * 1001}]",
    "nested.toml": "a = " + "[" * 100_000,
}  # fmt: skip
CAPPED = """
import contextlib, io, json, resource, sys
from d2dsim.cli import main

resource.setrlimit(resource.RLIMIT_AS, (4 * 2**30,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (120, 120))
for command in sys.argv[1:]:
    with contextlib.redirect_stderr(io.StringIO()) as errors:
        try:
            main(command.split())
        except SystemExit as stop:
            print(json.dumps([stop.code, errors.getvalue()]), flush=True)
"""


def test_each_row_is_its_constant():
    assert len(LIMITS) == len(ROWS)
    found = {what: resolve_name(f"d2dsim.{name}") for what, name in CONSTANTS.items()}
    assert found == {what: LIMITS[what] for what in CONSTANTS}


@pytest.mark.parametrize("what", sorted(LIMITS.keys() - CONSTANTS.keys()))
def test_every_other_row_is_the_last_value_that_its_key_takes(what):
    key, most = what.strip("`"), int(LIMITS[what])
    Scenario().replace({key: most})
    with pytest.raises(InputError, match=f"{key} must be at most the limit of {most:,}"):
        Scenario().replace({key: most + 1})


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces a cap on memory")
def test_refusals_name_their_limit_and_keep_to_a_cap(tmp_path):
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(10**10)  # sparse, so it takes no space
    done = subprocess.run(
        [sys.executable, "-c", CAPPED, *PAST_A_LIMIT],
        cwd=tmp_path,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},  # each would reserve memory of its own
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    for (command, what), line in zip(PAST_A_LIMIT.items(), done.stdout.splitlines(), strict=True):
        status, message = json.loads(line)
        assert status == 2 and f" {LIMITS[what]:,.0f}" in message, (command, message)

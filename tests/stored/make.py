"""Write the examples of the current format, once, before the release that introduces it.

    python tests/stored/make.py

A folder that a release has shipped never changes, so this refuses one that exists.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

from d2dsim.version import FORMAT_VERSION

DISK = "[network]\nusers = 20\nradius_m = 45\n"
FILES = {
    "people.csv": "id,x,y,floor\n007,0,0,1\nNA,5,0,1\n=1+1,9,3,1\nZoë,14,2,1\nup,3,3,2\n"
    "up2,8,3,2\n",
    "disk.toml": DISK,
    "file.toml": '[network]\nkind = "positions"\nfile = "people.csv"\nrange_m = 10\n',
    "rounds.toml": f"{DISK}[market]\n[rounds]\ncount = 3\nlength_s = 60\nmean_stay_s = 1800\n"
    "max_speed_m_per_s = 2\n",
    "world.toml": """
        [network]
        kind = "rectangle"
        width_m = 100
        height_m = 60
        wrap = true
        density_per_km2 = 3300
        cluster_users = 5
        [[radio.interferers]]
        x_m = 50
        y_m = 30
        power_dbm = 0
        [[faults.script]]
        at_s = 0.005
        crash = "7"
        [sharing]
        start = "when-paired"
        bytes = 1000
    """,
}
STUDY = "--replications 2 --workers 1"
COMMANDS = {
    "run-disk": "run disk.toml --trace --optimum",
    "run-file": "run file.toml --trace",
    "run-rounds": "run rounds.toml --trace",
    "run-world": "run world.toml --trace",
    "sweep": f"sweep disk.toml --vary network.range_m=10,20 --baseline network.range_m=10 {STUDY}",
    "best-range": f"best-range disk.toml {STUDY}",
    "timing": "timing disk.toml --deadline-s 0.2 --replications 20 --workers 1",
    "validate": "validate --only half-optimum --workers 1",
}


def main(target):
    if target.exists():
        sys.exit(f"{target} exists. Remove it only if no release has shipped it.")
    with tempfile.TemporaryDirectory() as work:
        for name, text in FILES.items():
            Path(work, name).write_text(text, "utf-8")
        for name, command in COMMANDS.items():
            words = [sys.executable, "-m", "d2dsim", *command.split(), "--out", target / name]
            subprocess.run(words, cwd=work, check=True, stdout=subprocess.DEVNULL)
    for path in [*target.glob("*/report.html"), *target.glob("*/*.pdf")]:
        path.unlink()  # large, and made again from the rest


if __name__ == "__main__":
    main(Path(__file__).resolve().parent / str(FORMAT_VERSION))

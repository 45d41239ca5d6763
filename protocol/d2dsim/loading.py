"""`load`: any result folder, as the object that made it."""

import os
from pathlib import Path
from typing import Any

from d2dsim.errors import InputError
from d2dsim.results.documents import read_json, understanding
from d2dsim.results.folder import STORE, recover


def load(folder: str | Path) -> Any:
    """Open a folder that `--out`, `out=` or `Result.save` wrote, in this release or an earlier one.

    Nothing is run, and none of the code that its scenario names is imported.

    Args:
        folder: The folder.

    Returns:
        What `simulate`, `sweep`, `best_range` or `timing` returned. For the folder of
        `d2dsim validate`, the contents of validate.json as a dict.

    >>> import tempfile, d2dsim
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     d2dsim.simulate(d2dsim.Scenario(network={"kind": "line", "users": 2})).save(folder)
    ...     d2dsim.load(folder).summary["pairs"]
    1
    """
    if not isinstance(folder, str | os.PathLike):
        raise InputError(f"load takes the path of a folder, not {type(folder).__name__}")
    folder = Path(folder).expanduser()
    recover(folder)
    with understanding(folder):
        if not folder.is_dir():
            what = "is a file" if folder.exists() else "does not exist"
            raise InputError(f"{folder} {what}; name the folder that a command's --out wrote")
        names = {path.name for path in folder.iterdir()}

    # Each kind brings its own libraries, so only the one that is there is imported.
    if "summary.json" in names:
        from d2dsim.results.result import Result

        return Result.load(folder)
    if "timing.json" in names:
        from d2dsim.timing_study.result import Timing

        return Timing.load(folder)
    if "sweep.json" in names:
        from d2dsim.study.result import BestRange, load_sweep

        sweep, answer = load_sweep(folder), folder / "best-range.json"
        return BestRange(read_json(answer), sweep) if answer.name in names else sweep
    if "validate.json" in names:
        return read_json(folder / "validate.json")
    if STORE in names:
        raise InputError(
            f"{folder} holds a study that has not ended; wait for it, or repeat its command. "
            f"The runs so far are in {STORE}"
        )
    raise InputError(f"{folder} holds no results; name the folder that a command's --out wrote")

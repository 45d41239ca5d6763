"""versions.json: the software that computed a result.

It has a file of its own, so that the others can be the same bytes on every machine.
"""

import platform
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path

from d2dsim.results.documents import read_json, write_json
from d2dsim.version import __version__

VERSIONS = "versions.json"

# Those that draw, compute or convert numbers.
_LIBRARIES = ("numpy", "scipy", "numba", "llvmlite", "simpy", "rustworkx", "pandas", "pyproj")


@cache
def current_versions() -> dict[str, str]:
    """Of d2dsim, Python and the libraries in this process. It imports none of them."""
    from importlib import metadata

    versions = {"d2dsim": __version__, "python": platform.python_version()}
    for name in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions


def merged_versions(of_runs: Iterable[Mapping[str, str]]) -> dict[str, str]:
    """The versions of many runs, which may have been made on several machines.

    >>> merged_versions([{"numpy": "2.1", "simpy": "4.1"}, {"numpy": "2.0", "simpy": "4.1"}])
    {'numpy': '2.0, 2.1', 'simpy': '4.1'}
    """
    used: dict[str, set[str]] = {}
    for versions in of_runs:
        for name, number in versions.items():
            used.setdefault(name, set()).add(number)
    return {name: ", ".join(sorted(numbers)) for name, numbers in used.items()}


def write_versions(folder: Path, versions: Mapping[str, str]) -> None:
    """Write the file, unless the versions are unknown."""
    if versions:
        write_json(folder / VERSIONS, versions)


def read_versions(folder: Path) -> dict[str, str]:
    """Empty for a result of 0.1.0, which has no such file."""
    return read_json(path) if (path := folder / VERSIONS).exists() else {}

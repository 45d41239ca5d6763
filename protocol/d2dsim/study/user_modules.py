"""Users' own modules: read once, then imported from that text wherever a run takes place."""

import ast
import site
import sys
import sysconfig
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from importlib.util import resolve_name
from pathlib import Path
from types import ModuleType
from typing import Any

from d2dsim.errors import InputError


@dataclass(frozen=True)
class Source:
    path: str
    text: bytes
    is_package: bool


def is_installed(path: str | Path) -> bool:
    """Whether a file belongs to Python, to d2dsim or to a library, which every worker has."""
    return any(map(Path(path).resolve().is_relative_to, _libraries()))


def gather(names: Iterable[str], folders: Iterable[Path]) -> dict[str, Source]:
    """The user's modules among `names`, and those that they import, however indirectly."""
    roots = [*folders, *(Path(entry).absolute() for entry in sys.path)]
    sources: dict[str, Source] = {}
    waiting = list(names)
    while waiting:
        name = waiting.pop()
        if name not in sources and (source := _read(name, roots)):
            sources[name] = source
            waiting += [name.rpartition(".")[0], *_imports(name, source)]
    return sources


@contextmanager
def importing_from(sources: Mapping[str, Source]) -> Iterator[None]:
    """Import these modules afresh from their text, so that no earlier import or run shows."""
    earlier = {name: sys.modules.pop(name) for name in sources if name in sys.modules}
    sys.meta_path.insert(0, importer := _Importer(sources))
    try:
        yield
    finally:
        sys.meta_path.remove(importer)
        for name in sources:
            sys.modules.pop(name, None)
        sys.modules.update(earlier)


class _Importer(MetaPathFinder, Loader):
    def __init__(self, sources: Mapping[str, Source]) -> None:
        self._sources = sources

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if not (source := self._sources.get(name)):
            return None
        spec = ModuleSpec(name, self, origin=source.path)
        spec.has_location = True  # sets __file__, by which a module finds data beside it
        if source.is_package:
            spec.submodule_search_locations = [str(Path(source.path).parent)]
        return spec

    def exec_module(self, module: ModuleType) -> None:
        source = self._sources[module.__name__]
        exec(compile(source.text, source.path, "exec", dont_inherit=True), vars(module))


@cache
def _libraries() -> list[Path]:
    places = [sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")]
    places += [*site.getsitepackages(), site.getusersitepackages(), str(Path(__file__).parents[1])]
    return [Path(place).resolve() for place in places]


def _read(name: str, roots: list[Path]) -> Source | None:
    parts = name.split(".")
    if parts[0] in (*sys.stdlib_module_names, "__main__", "d2dsim"):
        return None
    if not all(part.isidentifier() for part in parts):
        return None
    try:
        # As in Python, a folder without __init__.py counts only if nothing else has its name.
        homes = [root for root in roots if _file(root / parts[0])] or [
            root for root in roots if (root / parts[0]).is_dir()
        ]
        if not homes or is_installed(homes[0] / parts[0]):
            return None
        stem = homes[0].joinpath(*parts)
        if path := _file(stem):
            return Source(str(path), path.read_bytes(), path.name == "__init__.py")
        if stem.is_dir() and any(stem.rglob("*.py")):
            return Source(str(stem / "__init__.py"), b"", True)
    except OSError as error:
        raise InputError(f"cannot read the module {name}: {error}") from None
    return None


def _file(stem: Path) -> Path | None:
    return next(filter(Path.is_file, (stem / "__init__.py", stem.with_suffix(".py"))), None)


def _imports(name: str, source: Source) -> Iterator[str]:
    package = name if source.is_package else name.rpartition(".")[0]
    with suppress(SyntaxError, ValueError, ImportError):  # importing it will report these
        for node in ast.walk(ast.parse(source.text)):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                base = resolve_name("." * node.level + (node.module or ""), package)
                yield from (base, *(f"{base}.{alias.name}" for alias in node.names))

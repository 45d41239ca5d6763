"""The decorators of all compiled code.

`compiled` is for a kernel that Python calls. It releases the GIL, and is cached on disk where there
is somewhere to write. `inline` and `called` are for the pieces that kernels are made of. A piece
may take arrays but cannot make one: it counts no references, which would cost more than its sums.
"""

import hashlib
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from pickle import UnpicklingError
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit, version_info
from numba.core.runtime import rtsys
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

# Numba compiles a piece again for each constant or narrow number that it is called with. Not so for
# one that has passed through these.
as_int: Callable[[Any], int] = cast(Any, np.int64)
as_bool: Callable[[Any], bool] = cast(Any, np.bool_)

_PIECE = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_CACHE_FAULTS = (OSError, EOFError, UnpicklingError)
_NEWEST_TESTED = (0, 68)  # a later Numba loads its cache in its own way


def inline(function: Function) -> Function:
    """A piece that is copied into its callers."""
    return cast(Function, register_jitable(forceinline=True, **_PIECE)(function))


def called(function: Function) -> Function:
    """A piece that is long or seldom used, and so is compiled once and called."""
    return cast(Function, register_jitable(**_PIECE)(function))


def vectorised(function: Function) -> Function:
    """A called piece whose sums may be taken in any order, so several terms at a time."""
    return cast(Function, register_jitable(fastmath={"reassoc", "contract"}, **_PIECE)(function))


def compiled(function: Function) -> Function:
    """A kernel."""
    # Numba renews a cached kernel when its own file changes, but not when a file of its pieces
    # does. The name is part of the cache's file name, so it carries their digest.
    function.__qualname__ += f"_{_digest(function.__module__)}"
    options = {"error_model": "numpy", "nogil": True, "no_cfunc_wrapper": True}
    try:
        kernel = njit(cache=True, **options)(function)
    except RuntimeError:  # neither the install nor the home folder can be written
        return cast(Function, njit(**options)(function))
    if store := getattr(kernel, "_cache", None):
        # Numba would end the run over a full disk, or over a cache file that was cut short.
        store._guard_against_spurious_io_errors = lambda: suppress(*_CACHE_FAULTS)
        if version_info.short <= _NEWEST_TESTED:
            store.load_overload = partial(_load_cached, store)
    return cast(Function, kernel)


def _load_cached(store: Any, signature: Any, context: Any) -> Any:
    """Numba's own loader first imports its whole compiler and SciPy's linear algebra, which takes a
    third of a short command. A cached kernel needs only the runtime that allocates arrays."""
    rtsys.initialize(context)
    with suppress(*_CACHE_FAULTS):
        return store._load_overload(signature, context)


@cache
def _digest(module: str) -> str:
    """Of a module's source and of the channel modules whose functions and types it imports."""
    names, waiting = {module}, [module]
    while waiting:
        for value in vars(sys.modules[waiting.pop()]).values():
            home = getattr(value, "__module__", None)
            if isinstance(home, str) and home.startswith(__package__) and home not in names:
                names.add(home)
                waiting.append(home)
    digest = hashlib.sha256()
    for name in sorted(names):
        source = Path(getattr(sys.modules[name], "__file__", None) or "")
        digest.update(source.read_bytes() if source.is_file() else b"")
    return digest.hexdigest()[:8]

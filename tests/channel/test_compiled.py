"""The cache of compiled kernels."""

import os
import subprocess
import sys

import pytest

KERNEL = """
from d2dsim.channel.compiled import compiled
from d2dsim.channel.piece import piece

@compiled
def kernel():
    return piece()
"""
PIECE = """
from d2dsim.channel.compiled import inline

@inline
def piece():
    return {}
"""
SCRIPT = """
import os, sys, d2dsim.channel
if "FULL_DISK" in os.environ:
    import resource
    resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))
d2dsim.channel.__path__.append(sys.argv[1])
from d2dsim.channel.kernel import kernel
print(kernel(), sum(kernel.stats.cache_hits.values()))
"""


def value_and_cache_hits(folder, **environment):
    usual = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    command = [sys.executable, "-B", "-c", SCRIPT, str(folder)]
    done = subprocess.run(command, env=usual | environment, capture_output=True, check=False)
    assert done.returncode == 0, done.stderr.decode()
    return tuple(map(int, done.stdout.split()))


@pytest.fixture
def package(tmp_path):
    (tmp_path / "kernel.py").write_text(KERNEL)
    (tmp_path / "piece.py").write_text(PIECE.format(1))
    return tmp_path


def test_a_cached_kernel_is_renewed_when_one_of_its_pieces_changes(package):
    assert [value_and_cache_hits(package) for _ in range(2)] == [(1, 0), (1, 1)]
    (package / "piece.py").write_text(PIECE.format(2))
    assert value_and_cache_hits(package) == (2, 0)


def test_kernels_run_where_no_cache_can_be_written(package):
    blocked = package / "__pycache__"
    blocked.touch()  # a file where the folder should be stops the superuser too
    homes = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "LOCALAPPDATA"), str(blocked))
    assert value_and_cache_hits(package, **homes) == (1, 0)


@pytest.mark.skipif(os.name != "posix", reason="a limit on file size stands in for a full disk")
def test_kernels_run_when_the_disk_is_full(package):
    assert value_and_cache_hits(package, FULL_DISK="1") == (1, 0)
    assert not list(package.glob("__pycache__/*.nbc"))

"""The cache of compiled kernels."""

import os
import subprocess
import sys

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
import sys, d2dsim.channel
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


def test_a_cached_kernel_is_renewed_when_one_of_its_pieces_changes(tmp_path):
    (tmp_path / "kernel.py").write_text(KERNEL)
    (tmp_path / "piece.py").write_text(PIECE.format(1))
    assert [value_and_cache_hits(tmp_path) for _ in range(2)] == [(1, 0), (1, 1)]
    (tmp_path / "piece.py").write_text(PIECE.format(2))
    assert value_and_cache_hits(tmp_path) == (2, 0)


def test_kernels_run_where_no_cache_can_be_written(tmp_path):
    (tmp_path / "kernel.py").write_text(KERNEL)
    (tmp_path / "piece.py").write_text(PIECE.format(1))
    blocked = tmp_path / "__pycache__"
    blocked.touch()  # a file where the folder should be stops the superuser too
    homes = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "LOCALAPPDATA"), str(blocked))
    assert value_and_cache_hits(tmp_path, **homes) == (1, 0)

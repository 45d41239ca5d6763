import functools
import json
import os
import pickle
import subprocess
import sys
import threading
from pathlib import Path

import cloudpickle
import numpy as np
import pytest

import d2dsim
from d2dsim.study.fingerprint import Fingerprint
from d2dsim.study.points import Planner

SCRIPT = """
import dataclasses, functools, json, sys
import numpy as np
import d2dsim, d2dsim.study.sweep, tariff

d2dsim.study.sweep._draw = lambda result, stem: None
tariff.BONUS = float(sys.argv[1])
print("top level", file=sys.stderr)

@dataclasses.dataclass
class Rate:
    each: float
    tags: frozenset = frozenset({"a", "b", "c"})

RATE = Rate(np.float64(2))

@functools.cache
def base():
    return RATE.each

def worth(u, v, distance_m, draw):
    return base() + tariff.BONUS + tariff.extra()

class Neighbourly(d2dsim.Protocol):
    @functools.cached_property
    def other(self):
        return self.id ^ 1

    def __init__(self, *arguments):
        super().__init__(*arguments)

    def start(self):
        self.commit(self.other)
        self.finish()

scenario = d2dsim.Scenario(
    network={"kind": "line", "users": 6},
    weights={"function": worth},
    protocol={"name": Neighbourly},
)
result = d2dsim.sweep(scenario, None, 2, out="out")
assert "dask" not in sys.modules
print(json.dumps([result.computed, result.runs["matched_welfare"].tolist()]))
"""


def test_a_script_without_a_guard_uses_its_own_code_and_resumes(tmp_path):
    def run(text, bonus, hash_seed):
        (tmp_path / "script.py").write_text(text)
        return subprocess.run(
            [sys.executable, "script.py", bonus],
            cwd=tmp_path,
            env=os.environ | {"PYTHONHASHSEED": hash_seed},
            capture_output=True,
            text=True,
        )

    (tmp_path / "tariff.py").write_text("BONUS = 0\ndef extra():\n    return 100 * BONUS\n")
    first = run(SCRIPT, "1", "1")
    assert first.stderr == "top level\n"
    assert json.loads(first.stdout) == [2, [309, 309]]
    longer = "# moved down a line\n" + SCRIPT.replace("None, 2,", "None, 3,")
    assert json.loads(run(longer, "1", "2").stdout) == [1, [309, 309, 309]]
    assert "worth has changed" in run(SCRIPT, "2", "1").stderr


def test_a_package_beside_the_scenario_is_found_with_its_relative_imports(tmp_path, two_workers):
    (package := tmp_path / "lab").mkdir()
    (package / "count.txt").write_text("5")
    (package / "__init__.py").touch()
    (package / "rules.py").write_text("from .sizes import N\ndef worth(*_):\n    return N.pop()\n")
    (package / "sizes.py").write_text(
        "import pathlib\nN = [int(pathlib.Path(__file__).with_name('count.txt').read_text())]\n"
    )
    (path := tmp_path / "s.toml").write_text(
        'network = { kind = "line", users = 2 }\nweights.function = "lab.rules:worth"\n'
    )
    runs = d2dsim.sweep(d2dsim.Scenario.load(path), None, 5, _executor=two_workers).runs
    assert runs["matched_welfare"].tolist() == [5] * 5  # and no run saw another's `pop`


def test_a_job_holds_no_path_of_the_clients_system(small_disk):
    data = Path("prices")
    scenario = small_disk.replace({"weights.function": lambda *_: len(data.name)})
    (point,) = Planner(scenario, False).grid({})
    assert type(data).__name__.encode() not in cloudpickle.dumps(point.job)
    assert pickle.loads(point.job.scenario).weights.function() == 6


def test_code_that_cannot_reach_a_worker_is_refused(small_disk):
    lock = threading.Lock()
    with pytest.raises(d2dsim.InputError, match=r"weights\.function .* cannot be sent"):
        d2dsim.sweep(small_disk.replace({"weights.function": lambda *_: lock.locked()}))


def test_a_generator_that_every_replication_would_share_is_warned_of(small_disk, two_workers):
    rng = np.random.default_rng(0)
    scenario = small_disk.replace({"weights.function": lambda u, *_: rng.random(len(u))})
    assert "random generator" in d2dsim.sweep(scenario, None, 2, _executor=two_workers).warnings[0]


def test_the_arguments_of_a_wrapped_function_are_part_of_its_fingerprint():
    def digest(exponent):
        return Fingerprint(functools.update_wrapper(functools.partial(pow, exponent), pow)).digest

    assert digest(2) == digest(2) != digest(3)

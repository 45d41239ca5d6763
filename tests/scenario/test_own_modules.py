"""Each scenario gets the modules of its own folder, whatever was imported before."""

import importlib
import sys

import pytest

from d2dsim import InputError, Scenario, simulate

WORTH = "from {helper} import AMOUNT\n\ndef f(*_):\n    return AMOUNT\n"


@pytest.fixture
def folder(tmp_path):
    def make(name, amount, module="worth", helper="amounts"):
        files = {f"{module}.py": WORTH.format(helper=helper), f"{helper}.py": f"AMOUNT = {amount}"}
        for file, text in files.items() if amount else ():
            path = tmp_path / name / (file[:-3].replace(".", "/") + ".py")
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text)
        (tmp_path / name).mkdir(exist_ok=True)
        text = f'network = {{kind = "line", users = 2}}\nweights.function = "{module}:f"'
        (tmp_path / name / "scenario.toml").write_text(text)
        return tmp_path / name

    yield make
    for name in [name for name in sys.modules if name.startswith(("worth", "amounts"))]:
        del sys.modules[name]


def welfare(folder):
    return simulate(Scenario.load(folder)).summary["matched_welfare"]


@pytest.mark.parametrize("names", [("worth", "amounts"), ("worths.mine", "worths.amounts")])
def test_two_folders_each_use_their_own_module_and_its_imports(folder, names):
    first, second = folder("first", 3, *names), folder("second", 5, *names)
    assert [welfare(each) for each in (first, second, first, second)] == [3, 5, 3, 5]


def test_a_folder_without_the_module_does_not_get_anothers(folder):
    assert welfare(folder("first", 3)) == 3
    with pytest.raises(InputError, match="cannot import worth"):
        welfare(folder("empty", None))


def test_a_module_that_the_script_imported_is_used_only_for_its_own_folder(folder, monkeypatch):
    first, second = folder("first", 3), folder("second", 5)
    monkeypatch.syspath_prepend(first)
    worth = importlib.import_module("worth")
    worth.AMOUNT = 4
    assert [welfare(each) for each in (first, second, first)] == [4, 5, 4]
    assert sys.modules["worth"] is worth

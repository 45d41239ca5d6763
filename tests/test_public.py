"""Every public name explains itself, and the bundled scripts use no other."""

import inspect
import re
import runpy
from pathlib import Path
from types import ModuleType

import pytest

import d2dsim
from d2dsim.simulation.world import World
from d2dsim.study.result import BestRange, Sweep
from d2dsim.timing_study.result import Timing

ROOT = Path(__file__).resolve().parents[1]
private_uses = runpy.run_path(str(ROOT / ".ci" / "public_names.py"))["private_uses"]
HANDED_OUT = (BestRange, Sweep, Timing, World)  # users get these, but do not make them
INTERNAL = {(d2dsim.Scenario, "dependent_defaults"), (Timing, "load")}


def exported():
    for name in dir(d2dsim):
        if isinstance(value := getattr(d2dsim, name), ModuleType):
            yield from (getattr(value, inner) for inner in value.__all__)
        elif callable(value):
            yield value


def members(kind):
    """Those of ours that are promised. A built-in protocol promises only Protocol's."""
    if issubclass(kind, d2dsim.Protocol) and kind is not d2dsim.Protocol:
        return
    for name in {"to_dict"} & set(dir(kind)) | set(vars(kind)):
        value = inspect.getattr_static(kind, name)
        is_internal = name.startswith(("_", "model_")) or (kind, name) in INTERNAL
        if not is_internal and inspect.isfunction(function := getattr(value, "__func__", value)):
            yield function


NAMES = [*exported(), *HANDED_OUT]
CLASSES = [value for value in NAMES if inspect.isclass(value)]
FUNCTIONS = [value for value in NAMES if value not in CLASSES]
FUNCTIONS += [function for kind in CLASSES for function in members(kind)]


def each(values):
    values = sorted(values, key=lambda value: value.__qualname__)
    return pytest.mark.parametrize("value", values, ids=[value.__qualname__ for value in values])


def section(value, heading):
    found = re.search(rf"(?m)^{heading}:\n((?: .*\n?)+)", inspect.getdoc(value) or "")
    return set(re.findall(r"\w+", found[1])) if found else set()


@each(FUNCTIONS)
def test_help_gives_parameters_return_value_and_an_example(value):
    signature = inspect.signature(value)
    parameters = {name for name in signature.parameters if not name.startswith("_")}
    assert parameters - {"self", "cls"} <= section(value, "Args")
    assert section(value, "Returns") or signature.return_annotation in (None, "None")
    assert ">>> " in inspect.getdoc(value)


@each(CLASSES)
def test_help_of_a_class_gives_an_example_and_explains_its_properties(value):
    assert ">>> " in (value.__doc__ or "")
    for name, member in vars(value).items():
        if isinstance(member, property) and not name.startswith("_"):
            assert member.__doc__ or name in section(value, "Attributes"), name


def test_the_bundled_scripts_use_only_public_names():
    uses = {p.name: [*private_uses(p.read_text("utf-8"))] for p in ROOT.glob("scenarios/**/*.py")}
    assert uses and not any(uses.values()), uses


@pytest.mark.parametrize(
    "source",
    [
        "from d2dsim.plot.style import look",
        "import d2dsim.study.sweep",
        "from d2dsim import network",
        "from d2dsim.stats import CONFIDENCE",
        "import d2dsim as d\nd.simulation.run",
        "from d2dsim import plot\nplot.style.COLOURS",
        "study._description",
    ],
)
def test_a_private_name_is_found(source):
    assert list(private_uses(source))

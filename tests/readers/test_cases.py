"""A small made-up file in the shape of each public format, run as its scenario says."""

import json
from pathlib import Path

import pytest

import d2dsim

CASES = Path(__file__).parent / "cases"
EXPECTED = json.loads((CASES / "expected.json").read_text())


@pytest.mark.parametrize("name", EXPECTED)
def test_each_kind_of_file_gives_what_it_was_made_from(name):
    summary = d2dsim.simulate(d2dsim.Scenario.load(CASES / f"{name}.toml"), optimum=True).summary
    expected = dict(EXPECTED[name])
    if phrase := expected.pop("warning", None):
        assert any(phrase in warning for warning in summary["warnings"])
    assert {field: summary[field] for field in expected} == pytest.approx(expected)

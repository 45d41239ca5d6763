"""A saved scenario repeats its run, and takes a change as the original did."""

import shutil
import tomllib
import warnings
from functools import partial
from pathlib import Path

import pytest

from building import LOSSLESS, disk, run
from d2dsim import InputError, Result, Scenario, simulate
from d2dsim.scenario.model import derived_value, scenario_warnings, was_set
from d2dsim.scenario.presets import PRESETS
from d2dsim.scenario.usage import view_of
from d2dsim.scenario.writing import saved_text

FORMAT_1 = Path(__file__).parents[1] / "stored" / "1"
KEYS = [
    {},
    {"radio.preset": "wifi"},
    {"radio.preset": "wifi", "radio.subchannels": 10},
    {"radio.preset": "sidelink"},
    {"radio.preset": None},
    {"radio.access": "csma", "radio.rate_bit_per_s": 54e6},
    {"radio.walls": [[0, 0, 0, 50, 10]], "radio.error_curve": [[0, 1], [9, 0]]},
    {"protocol.name": "augmenting"},
    {"protocol.tie_break": "id", "protocol.options": {"a.b": [{"c": 1}]}},
    {"rounds": {}},
    {"rounds.max_speed_m_per_s": 1.5},
    {"rounds.mean_stay_s": 5, "rounds.length_s": 2},
    {"market": {}, "discovery": {}},
    {"market.value.values": [4, 5, 6], "market.cost": {}},
    {"weights.values": [1, 2, 3]},
    {"weights.distribution": "pareto"},
    {"network.kind": "line"},
    {"network.kind": "grid", "network.spacing_m": 5},
    {"network.kind": "gnp", "network.p": 0.1},
    {"network.kind": "rectangle", "network.cluster_users": 5},
    {"network.min_rx_power_dbm": -70},
    {"network.density_per_km2": 100},
    {"network.radius_m": 50, "sweep.vary": {"network.range_m": [1, 2]}},
]


def reloaded(scenario, edit=("", "")):
    text, _ = saved_text(scenario)
    assert edit[0] in text
    return Scenario(**tomllib.loads(text.replace(*edit, 1)))


def outcome(scenario, changes):
    try:
        return scenario.replace(changes)
    except InputError as error:
        return str(error)


@pytest.mark.parametrize("keys", KEYS, ids=str)
def test_a_change_does_to_a_saved_scenario_what_it_does_to_the_original(keys):
    original = Scenario().replace(keys)
    saved = reloaded(reloaded(original))
    assert saved == original
    for changes in KEYS:
        assert outcome(saved, changes) == outcome(original, changes), changes


def test_a_saved_run_takes_another_preset(tmp_path):
    first = run(disk(60))
    first.save(tmp_path)
    assert simulate(Scenario.load(tmp_path)).summary == first.summary
    wifi = {"radio.preset": "wifi"}
    assert simulate(Scenario.load(tmp_path, wifi)).summary == run(disk(60) | wifi).summary


@pytest.mark.parametrize(
    ("keys", "edit", "changes"),
    [
        ({}, ("[radio]", '[radio]\npreset = "wifi"'), {"radio.preset": "wifi"}),
        ({"radio.preset": "wifi"}, ('"wifi"', '"sidelink"'), {"radio.preset": "sidelink"}),
        ({}, ('"greedy"', '"augmenting"'), {"protocol.name": "augmenting"}),
        ({}, ("exponent = 3.5", "exponent = 4"), {"radio.exponent": 4}),
        ({"radio.exponent": 4}, ("exponent = 4.0", ""), {"radio.exponent": None}),
        ({"market": {}}, ("3.0,\n]", "7,\n]"), {"market.value.values": [2, 7]}),
    ],
)
def test_editing_the_saved_file_is_a_change_like_any_other(keys, edit, changes):
    original = Scenario().replace(keys)
    assert reloaded(original, edit) == original.replace(changes)


def test_an_edit_names_the_values_in_the_file_that_it_outdates():
    (warning,) = scenario_warnings(reloaded(Scenario(), ('"greedy"', '"augmenting"')))
    assert "the file shows: protocol.tie_break." in warning
    assert not scenario_warnings(reloaded(Scenario(), ("exponent = 3.5", "exponent = 4")))


def test_a_later_default_changes_no_saved_run_and_blocks_no_change(monkeypatch):
    original = Scenario(radio={"preset": "wifi"})
    text, _ = saved_text(original)
    monkeypatch.setitem(PRESETS, "wifi", PRESETS["wifi"] | {"subchannels": 3, "exponent": 2.0})
    saved = Scenario(**tomllib.loads(text))
    assert saved == saved.replace({"seed": 1}) == reloaded(saved) == original
    assert not was_set(saved, "radio.subchannels")
    assert saved.replace({"radio.preset": "sidelink"}) == Scenario(radio={"preset": "sidelink"})


def test_rows_that_a_preset_brought_go_with_it(monkeypatch):
    monkeypatch.setitem(PRESETS, "wifi", {"error_curve": ((0.0, 1.0), (9.0, 0.0))})
    assert reloaded(Scenario(radio={"preset": "wifi"})).replace({"radio": None}) == Scenario()
    saved = reloaded(Scenario(radio={"preset": "wifi"}))
    assert saved.replace({"radio.preset": None}).radio.error_curve is None


def test_a_damaged_record_is_named():
    with pytest.raises(InputError, match=r"\[saved\] is written by d2dsim"):
        Scenario(saved={"set": 3})


@pytest.mark.parametrize("folder", sorted(FORMAT_1.glob("run-*")), ids=lambda path: path.name)
def test_format_1_keeps_every_value_also_when_saved_again(folder):
    written = tomllib.loads((folder / "scenario.toml").read_text("utf-8"))
    scenario = Scenario.load(folder)
    assert not scenario_warnings(scenario.replace({"seed": 5, "radio.exponent": 3}))
    for now in (scenario.to_dict(), reloaded(scenario).to_dict()):
        assert now["format_version"] == 2
        for table in written.keys() - {"format_version", "seed", "network"}:
            assert written[table].items() <= now[table].items()


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"radio.preset": "wifi"}, ["radio.access", "radio.frequency_hz", "radio.subchannels"]),
        ({"protocol.name": "augmenting"}, ["protocol.tie_break"]),
        ({"network.min_rx_power_dbm": -70}, ["network.range_m"]),
        ({"radio.access": "csma", "radio.rate_bit_per_s": 54e6}, ["radio.sinr_threshold_db"]),
    ],
)
def test_format_1_names_the_saved_keys_that_override_a_change(changes, named):
    before = Scenario.load(FORMAT_1 / "run-disk")
    for scenario in (before.replace(changes), reloaded(before).replace(changes)):
        (warning,) = scenario_warnings(scenario)
        assert all(key in warning for key in named) and "exponent" not in warning
        assert scenario.radio.sinr_threshold_db == 5


def test_format_1_warns_of_a_mode_that_a_speed_would_imply(tmp_path):
    path = Path(shutil.copy(FORMAT_1 / "run-disk" / "scenario.toml", tmp_path))
    speeds = "min_speed_m_per_s = 0.5\nmax_speed_m_per_s = 1.5\npause_s = 0.0"
    path.write_text(f'{path.read_text()}[rounds]\nmode = "independent"\n{speeds}')
    faster = Scenario.load(path, {"rounds.max_speed_m_per_s": 3})
    assert "rounds.mode" in scenario_warnings(faster)[0]
    assert not scenario_warnings(faster.replace({"rounds.mode": "static"}))


def test_a_file_of_format_1_written_by_hand_gives_no_warning():
    scenario = Scenario(format_version=1, radio={"subchannels": 10})
    assert not scenario_warnings(scenario.replace({"radio.preset": "wifi"}))


def test_a_key_knows_whether_it_was_set_and_what_it_would_be_otherwise():
    used = set()
    keys = {"radio.preset": "wifi", "radio.subchannels": 4, "weights.values": [1, 2, 3, 4]}
    view = view_of(Scenario().replace(keys | {"network.kind": "line", "market": {}}), used)
    assert was_set(view, "radio.subchannels") and not was_set(view, "radio.access")
    assert derived_value(view, "radio.subchannels") == 1
    assert derived_value(view, "weights.probabilities") == (0.25,) * 4
    assert derived_value(view, "channel.handshake") == "abstract"
    assert derived_value(view, "market.value.values") == (2, 3)
    assert derived_value(view, "no.such.key") is derived_value(view, "seed.x") is None
    assert not used


@pytest.mark.parametrize("function", [lambda *_: 1, partial(lambda a, *_: a, 1)])
def test_saving_says_that_a_function_has_no_name_and_loses_nothing(function, tmp_path):
    result = run(disk(20) | LOSSLESS | {"weights.function": function})
    with pytest.warns(UserWarning, match=r"cannot name weights\.function"):
        result.save(tmp_path)
    assert "cannot name weights.function" in (tmp_path / "scenario.toml").read_text()
    assert Result.load(tmp_path).summary == result.summary
    with pytest.raises(InputError, match=r"weights\.function"):
        simulate(Scenario.load(tmp_path))


def test_code_in_lists_and_tables_is_saved_by_name():
    extensions = {"processes": [disk], "metrics": {"a": run, "b": lambda result: 1}}
    text, warning = saved_text(Scenario(extensions=extensions, protocol={"options": {"c": {1}}}))
    saved = Scenario(**tomllib.loads(text)).extensions
    assert (saved.processes, saved.metrics["a"]) == (("building:disk",), "building:run")
    assert "extensions.metrics.b" in warning and "protocol.options.c" in warning
    assert "building" not in warning


def test_a_saved_run_keeps_its_versions_and_no_folder_of_its_author(tmp_path):
    (tmp_path / "l.csv").write_text("u,v\n1,2")
    result = run({"network.kind": "links", "network.file": tmp_path / "l.csv"})
    with warnings.catch_warnings(action="error", category=UserWarning):
        result.save(tmp_path / "out")
    assert tmp_path.name not in (tmp_path / "out" / "scenario.toml").read_text()
    assert Result.load(tmp_path / "out").versions == result.versions != {}
    assert Result.load(FORMAT_1 / "run-disk").versions == {}

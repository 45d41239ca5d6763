import pickle
import re
import tomllib
from pathlib import Path

import numpy as np
import pytest

from building import disk, run
from d2dsim import InputError, Scenario, simulate
from d2dsim.scenario.reading import bundled_names, parse_value
from d2dsim.scenario.starter import starter_text


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"network.rang_m": 3}, "unknown key network.rang_m; did you mean network.range_m?"),
        ({"network.range": 3}, "did you mean network.range_m?"),
        ({"range_m": 3}, "did you mean network.range_m?"),
        ({"netwrk.users": 3}, "did you mean network?"),
        ({"weights.probabilities": [0.5, 0.6]}, "weights.probabilities must sum to 1, not 1.1"),
        ({"weights.probabilities": [1]}, "weights.values has 2 entries"),
        ({"weights.values": [1, -2]}, "weights.values must be greater than or equal to 0, not -2"),
        ({"weights.values": []}, "weights.values must not be empty"),
        ({"weights.values": 3}, "weights.values must be a list"),
        ({"market.cost.probabilities": [1, 1]}, "market.cost.probabilities must sum to 1"),
        ({"network.range_m": -1}, "network.range_m must be greater than or equal to 0"),
        ({"network.range_m": float("nan")}, "network.range_m must be a finite number"),
        ({"radio.tx_power_dbm": float("inf")}, "radio.tx_power_dbm must be a finite number"),
        ({"network.users": 2.5}, "network.users must be a valid integer"),
        ({"network.users": True}, "network.users cannot be true or false"),
        ({"network.kind": "ring"}, "network.kind must be 'disk', 'rectangle', 'line'"),
        ({"network.kind": ["disk"]}, "network.kind must be"),
        ({"network.side": 9}, 'network.side does not apply when network.kind is "disk"'),
        ({"network.kind": "line", "network.range_m": 5}, "network.range_m does not apply"),
        ({"network.kind": "gnp", "network.p": 0.1, "network.mean_degree": 1}, "not both"),
        ({"network.kind": "grid", "channel.sharing": "radio"}, "has no positions"),
        ({"network.kind": "links", "network.columns.uu": 1}, "a key of network.columns must be"),
        ({"network.kind": "positions"}, "network.file is missing"),
        ({"network.kind": "positions", "network.file": "nowhere.csv"}, "nowhere.csv"),
        ({"protocol.max_retries": "many"}, "a valid integer or 'unlimited', not 'many'"),
        ({"protocol.name": "no_such_module:Rules"}, "protocol.name: cannot import no_such_module"),
        ({"weights.function": "os:system"}, "weights.function must name a module of your own"),
        ({"radio.path_loss": "hata"}, "radio.path_loss must be log-distance"),
        ({"rounds.busiest": 3}, "rounds.busiest needs a file"),
        ({"rounds.count": 10**9}, "rounds.count must be at most the limit of 1,000,000"),
        ({"rounds.mode": "walk"}, "rounds.mode must be one of independent, static, waypoint"),
        ({"network": 5}, "network must be a table"),
        ({"seed": -1}, "seed must be"),
        ({"format_version": 99, "novelty": 1}, "upgrade d2dsim"),
    ],
)
def test_bad_input_is_named(keys, message):
    with pytest.raises(InputError, match=re.escape(message)):
        run(keys)


def test_a_setting_without_effect_gives_a_warning():
    (warning,) = run(disk(50) | {"channel.loss": 0.3}).summary["warnings"]
    assert "channel.loss" in warning and "abstract" in warning


def test_defaults_follow_the_keys_that_they_depend_on():
    grid = Scenario().replace({"network.kind": "grid"})
    assert (grid.channel.handshake, grid.network.range_m) == ("abstract", None)
    assert grid.replace({"network.spacing_m": 5}).channel.handshake == "radio"
    assert grid.replace({"network.kind": None}) == Scenario()
    assert Scenario(weights={"values": np.arange(4)}).weights.probabilities == (0.25,) * 4
    wifi = Scenario(radio={"preset": "wifi", "subchannels": 3}).radio
    assert (wifi.access, wifi.subchannels) == ("csma", 3)


def test_a_scenario_survives_the_trip_to_a_worker():
    scenario = pickle.loads(pickle.dumps(Scenario(network={"kind": "line"})))
    assert scenario.replace({"network.kind": "disk"}) == Scenario()
    with_file = Scenario(network={"kind": "links", "file": Path("links.csv")})
    assert b"pathlib" not in pickle.dumps(with_file)  # a WindowsPath does not open elsewhere


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_a_file_saved_on_windows_reads_the_same(encoding, tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "café.csv").write_text("x,y\n0,0\n1,1\n")
    text = "[network]\r\nkind = 'positions'\r\nfile = 'data\\café.csv'\r\n"
    (tmp_path / "s.toml").write_bytes(text.encode(encoding))
    assert simulate(Scenario.load(tmp_path / "s.toml")).summary["links"] == 1


def test_users_code_is_found_beside_the_scenario(tmp_path):
    (tmp_path / "own_worth.py").write_text("def worth(u, v, distance_m, draw):\n    return 7")
    (tmp_path / "s.toml").write_text('weights.function = "own_worth:worth"')
    assert set(simulate(Scenario.load(tmp_path / "s.toml", disk(50))).links.weight) == {7}


@pytest.mark.parametrize(
    "text",
    [
        "a = " + "[" * 100_000,
        "a = " + "{a = " * 20_000 + "1" + "}" * 20_000,
        "a." * 20_000 + "a = 1",
        "[" + '"a" . ' * 20_000 + "a]",
        f"[{'a.' * 60}a]\n{'a.' * 60}a = 1",
    ],
    ids=["lists", "tables", "key", "header", "together"],
)
def test_deep_nesting_is_refused_by_name(text, tmp_path):
    (tmp_path / "s.toml").write_text(text)
    with pytest.raises(InputError, match="limit on nesting"):
        Scenario.load(tmp_path / "s.toml")


def test_deep_nesting_is_refused_in_changes_too():
    endless = []
    endless.append(endless)
    for attempt in (
        lambda: parse_value("[" * 100_000),
        lambda: Scenario().replace({"protocol.options" + ".a" * 20_000: 1}),
        lambda: Scenario(protocol={"options": {"a": endless}}),
    ):
        with pytest.raises(InputError, match="limit on nesting"):
            attempt()


@pytest.mark.parametrize("quote", ['"', "'", '"""', "'''"])
def test_brackets_in_text_are_no_nesting(quote):
    text = "[{" * 99 + "a." * 99
    assert parse_value(f"{quote}{text}{quote} # {text}") == text


def test_an_error_curve_is_found_beside_the_scenario_and_read_once(tmp_path):
    (tmp_path / "curve.csv").write_text("0,1\n9,0\n")
    (tmp_path / "s.toml").write_text('radio.error_curve = "curve.csv"')
    scenario = Scenario.load(tmp_path / "s.toml")
    (tmp_path / "curve.csv").unlink()
    assert scenario.replace({"seed": 2}).radio.error_curve == ((0, 1), (9, 0))


@pytest.mark.parametrize("name", bundled_names())
def test_bundled_scenarios_run_and_every_key_in_them_counts(name):
    scenario = Scenario.load(name)
    summary = simulate(scenario.replace({"rounds.count": 2} if scenario.rounds else {})).summary
    assert summary["delivered_welfare"] > 0
    assert not any("effect" in warning for warning in summary["warnings"])


def test_the_starter_is_the_papers_disk_and_its_comments_are_toml():
    assert Scenario(**tomllib.loads(starter_text())) == Scenario()
    uncommented = tomllib.loads(re.sub(r"(?m)^# (\w+ = |\[\[)", r"\1", starter_text()))
    assert uncommented["radio"]["exponent"] == Scenario().radio.exponent

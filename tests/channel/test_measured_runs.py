"""A links file with measurements drives a run's handshake and its sharing."""

import math

import numpy as np
import pandas as pd
import pytest

from building import assert_mean, pair_set, run
from channel.paths import NOISE_MW, THRESHOLD
from d2dsim import InputError, Scenario, simulate, sweep

MEASURED = {"channel.handshake": "measured", "channel.sharing": "measured"}
STEADY = {"radio.fading": "none", "radio.subchannels": 1}


def keys_for(file, role, column=None):
    columns = {"u": "src", "v": "dst", role: column or "value"}
    return MEASURED | {
        "network.kind": "links",
        "network.file": str(file),
        "network.columns": columns,
    }


@pytest.fixture
def table(tmp_path):
    def write(role, rows):
        pd.DataFrame(rows, columns=["src", "dst", "value"]).to_csv(tmp_path / "l.csv", index=False)
        return keys_for(tmp_path / "l.csv", role)

    return write


def lone_pairs(count, there, back):
    return [
        row for k in range(count) for row in ((f"a{k}", f"b{k}", there), (f"b{k}", f"a{k}", back))
    ]


def dbm_that_delivers(chance):
    """Under Rayleigh fading."""
    return 10 * math.log10(-THRESHOLD * NOISE_MW / math.log(chance))


@pytest.mark.parametrize("role", ["rssi", "delivery"])
def test_each_direction_has_its_own_chance_in_the_handshake_and_the_sharing(table, role):
    values = map(dbm_that_delivers, (0.9, 0.5)) if role == "rssi" else (0.9, 0.5)
    result = run(table(role, lone_pairs(600, *values)), trace=True)
    assert all("half-open" in warning for warning in result.summary["warnings"])
    pairs, trace = result.pairs, result.trace
    frames = trace[trace.event.isin(["receive", "loss"]) & ~trace.cause.isin(["half_duplex"])]
    for end, chance in (("a", 0.9), ("b", 0.5)):
        assert_mean(pairs.delivered[pairs.u.str.startswith(end)], chance)
        assert_mean(frames.event[frames.peer.str.startswith(end)] == "receive", chance)
    assert set(pairs.cause.dropna()) == {"path_loss"}


def test_a_pair_too_weak_to_link_still_interferes_and_one_with_no_row_does_not(table):
    weak = [(one, other, -72) for one in "ab" for other in "cd"]
    keys = table("rssi", [("a", "b", -60), ("c", "d", -70), ("e", "f", -65), *weak])
    result = run(keys | STEADY | {"network.min_rx_power_dbm": -70, "channel.handshake": "abstract"})
    assert len(result.links) == 3 and result.summary["warnings"] == []
    pairs = result.pairs.sort_values("u")
    assert list(pairs.sinr_db) == pytest.approx([12, 2, 40], abs=0.01)
    assert list(pairs.cause.fillna("")) == ["", "interference", ""]


def test_a_saved_run_on_measured_links_repeats(table, tmp_path):
    rows = [(a, b, -60 - 3 * a - b) for a in range(9) for b in range(a)]
    first = run(table("rssi", rows) | {"network.min_rx_power_dbm": -80})
    first.save(tmp_path / "out")
    again = simulate(Scenario.load(tmp_path / "out" / "scenario.toml"))
    assert again.pairs.equals(first.pairs) and again.links.equals(first.links)


def test_a_sweep_over_the_least_power_links_anew_at_each_point(table):
    scenario = Scenario().replace(table("rssi", [("a", "b", -60), ("c", "d", -70)]))
    study = sweep(scenario, {"network.min_rx_power_dbm": [-75, -65]}, 2, workers=1)
    assert list(study.summary["links_mean"]) == [2, 1]


def test_a_file_with_no_measurements_is_refused(table):
    with pytest.raises(InputError, match=r"network\.columns\.rssi"):
        run(table("weight", lone_pairs(2, 1, 1)))


@pytest.mark.parametrize(("role", "column"), [("rssi", "rssi_dbm"), ("delivery", "pdr")])
def test_the_mercator_room_delivers_what_its_table_says(public_data, role, column):
    file = public_data("mercator-strasbourg-links.csv")
    keys = keys_for(file, role, column)
    whole, lossless = run(keys), run(keys | {"channel.handshake": "abstract"})
    assert len(whole.pairs) == 31 and pair_set(whole) == pair_set(lossless)

    value = pd.read_csv(file).pivot(index="src", columns="dst", values=column).to_numpy()
    rounds = run(keys | {"channel.handshake": "abstract", "rounds.count": 30}).pairs
    surplus = []
    for _, pairs in rounds.groupby("round"):
        heard = value[np.ix_(pairs.u.astype(int), pairs.v.astype(int))]
        chance = np.minimum(heard.diagonal(), 1)
        if role == "rssi":
            signal = 10 ** (heard.diagonal() / 10)
            others = THRESHOLD * 10 ** (heard / 10) * (1 - np.eye(len(heard)))
            chance = (1 - others / (signal + others) / 10).prod(axis=0)
            chance *= np.exp(-THRESHOLD * NOISE_MW / signal)
        surplus.append((pairs.delivered - chance).mean())
    assert_mean(surplus, 0)

import math
import warnings

import networkx as nx
import numpy as np
import pytest
from pandas.testing import assert_frame_equal
from scipy import stats

import d2dsim
from d2dsim import InputError, Scenario
from d2dsim.stats import difference_of_ratios

GRID = {"network.range_m": [10, 30], "channel.loss": [0.1, 0, 0.3]}


def interval(row, name):
    return tuple(row[f"{name}_{part}"] for part in ("mean", "ci_low", "ci_high"))


def test_each_point_is_compared_in_pairs_with_its_own_baseline(sweep, small_disk):
    study = sweep(small_disk, GRID, 4, baseline={"channel.loss": 0.0})
    keys = study.differences[[*GRID, "baseline", "replications"]].to_numpy().tolist()
    assert keys == [[m, loss, 0, 4] for m in (10, 30) for loss in (0.1, 0.3)]
    runs, summary = study.runs.set_index([*GRID]).sort_index(), study.summary.set_index([*GRID])
    for row in study.differences.to_dict("records"):
        point, base = (row["network.range_m"], row["channel.loss"]), (row["network.range_m"], 0)
        ours, theirs = (runs.loc[at, "messages.total"].to_numpy() for at in (point, base))
        expected = (ours - theirs).mean(), *stats.ttest_rel(ours, theirs).confidence_interval()
        assert interval(row, "messages.total") == pytest.approx(expected)
        assert interval(row, "links") == (0, 0, 0)
        rates = summary["failure_rate_mean"]
        assert row["failure_rate_mean"] == pytest.approx(rates[point] - rates[base])


def test_a_replication_that_failed_on_either_side_is_left_out(sweep, small_disk):
    def fussy(u, v, distance_m, draw):
        return 2 + 0 * draw / (len(draw) % 2 or None)

    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        vary = {"weights.function": [lambda *_: 1, fussy]}
        study = sweep(small_disk, vary, 8, baseline={"weights.function": fussy})
    (row,) = study.differences.to_dict("records")
    assert 2 <= row["replications"] == 8 - study.missing < 8
    assert interval(row, "links") == (0, 0, 0)


def test_a_kind_of_failure_that_the_baseline_never_has_counts_as_none(sweep, small_disk):
    vary = {"channel.sharing": ["perfect", "simple"]}
    study = sweep(small_disk, vary, 3, baseline="channel.sharing=perfect")
    causes = study.differences.filter(regex=r"^failures\..*_mean$").iloc[0]
    assert causes.sum() > 0
    assert causes.tolist() == pytest.approx(study.summary[causes.index].iloc[1].tolist())


@pytest.mark.parametrize("count", [5, 30])
def test_a_known_difference_of_ratios_is_covered_95_percent_of_the_time(count):
    rng, trials = np.random.default_rng(0), 2000
    pairs = rng.poisson(rng.uniform(100, 300, (trials, count)))
    more = pairs + rng.poisson(50, pairs.shape)
    luck = rng.normal(0, 0.05, pairs.shape)  # of the network, which both sides share
    sides = [(rng.binomial(n, rate + luck), n) for n, rate in ((more, 0.4), (pairs, 0.3))]
    found = [
        difference_of_ratios(*((top[k], bottom[k]) for top, bottom in sides)) for k in range(trials)
    ]
    covered = np.mean([each.low <= 0.1 <= each.high for each in found])
    assert covered == pytest.approx(0.95, abs=3 * math.sqrt(0.95 * 0.05 / trials))


def test_intervals_of_independent_sweeps_cover_known_means_and_differences(sweep):
    graph, sweeps = Scenario(network={"kind": "gnp", "users": 12, "p": 0.3}), 60
    vary, pairs = {"network.p": [0.3, 0.6]}, math.comb(12, 2)
    means, differences = [], []
    for seed in range(sweeps):
        study = sweep(graph.replace({"seed": seed}), vary, 3, baseline={"network.p": 0.3})
        means.append(study.estimates("links")[0])
        differences.append(interval(study.differences.iloc[0], "links"))
    for found in (means, differences):
        covered = np.mean([low <= 0.3 * pairs <= high for _, low, high in found])
        assert covered == pytest.approx(0.95, abs=3 * math.sqrt(0.95 * 0.05 / sweeps))


@pytest.mark.parametrize(
    ("baseline", "message"),
    [
        ("channel.loss", "one varied key and one of its values"),
        ({"channel.loss": 0, "network.range_m": 10}, "one varied key"),
        ("channel.los=0", "not varied; the sweep varies network.range_m, channel.loss"),
        ("channel.loss=0.2", "not among its values: 0.1, 0, 0.3"),
        ({"channel.loss": False}, "not among its values"),
        ("protocol.capacity=1", "only one value"),
    ],
)
def test_a_bad_baseline_is_refused_before_any_run(sweep, small_disk, tmp_path, baseline, message):
    with pytest.raises(InputError, match=message):
        sweep(small_disk, GRID | {"protocol.capacity": [1]}, baseline=baseline, out=tmp_path / "o")
    assert not (tmp_path / "o").exists()


def test_the_tables_baseline_goes_with_the_tables_grid(sweep, small_disk):
    table = {"vary": {"channel.loss": [0, 0.1]}, "baseline": "channel.loss=0", "replications": 1}
    scenario = small_disk.replace({"sweep": table})
    assert len(sweep(scenario).differences) == 1
    assert sweep(scenario, {"network.range_m": [10]}).differences is None


def test_a_given_network_is_used_as_simulate_uses_it(sweep, tmp_path, no_figures):
    graph = nx.relabel_nodes(nx.petersen_graph(), lambda k: ("node", k))
    study = Scenario(), {"channel.loss": [0, 0.3]}, 2
    runs = sweep(*study, network=graph, out=tmp_path).runs
    for row in runs.to_dict("records"):
        scenario = Scenario(seed=row["seed"], channel={"loss": row["channel.loss"]})
        assert (
            row["messages.total"] == d2dsim.simulate(scenario, graph).summary["messages"]["total"]
        )

    assert sweep(*study, network=graph.copy(), out=tmp_path).computed == 0
    saved = {"kind": "links", "file": tmp_path / "input" / "network.graphml"}
    again = sweep(Scenario(network=saved), *study[1:]).runs
    assert_frame_equal(again.filter(like="messages"), runs.filter(like="messages"))
    graph.add_edge(("node", 0), ("node", 2))
    with pytest.raises(InputError, match="the network has changed"):
        sweep(*study, network=graph, out=tmp_path)


def test_only_the_range_of_a_given_network_can_be_varied(sweep, small_disk):
    places = np.array([[0, 0], [10, 0], [25, 0]])
    study = sweep(small_disk, {"network.range_m": [5, 12, 30]}, 1, network=places)
    assert study.runs["links"].tolist() == [0, 1, 3]
    with pytest.raises(InputError, match=r"network\.users cannot be varied"):
        sweep(small_disk, {"network.users": [5, 9]}, network=places)

import itertools
import json

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from scipy import stats

import d2dsim
from d2dsim import InputError, RunError, Scenario
from d2dsim.scenario.sweep import axes, parse_values
from d2dsim.study.points import replication_seed

RANGES = {"network.range_m": [10, 30]}


def test_a_rows_seed_repeats_its_run(sweep, small_disk):
    for row in sweep(small_disk, RANGES, 2).runs.to_dict("records"):
        changes = {"seed": row["seed"], "network.range_m": row["network.range_m"]}
        summary = d2dsim.simulate(small_disk.replace(changes)).summary
        assert row["delivered_welfare"] == summary["delivered_welfare"]
        assert row["messages.total"] == summary["messages"]["total"]


def test_a_replication_has_the_same_network_at_every_point(sweep, small_disk):
    runs = sweep(small_disk, {"channel.loss": [0, 0.3]}, 5).runs
    assert (
        (runs.groupby("replication")[["seed", "links", "upper_bound"]].nunique() == 1).all().all()
    )
    assert runs["links"].nunique() > 1


def test_different_base_seeds_share_no_replication():
    seeds = [replication_seed(base, k) for base in (0, 1, 2, 2**32, 2**63 - 1) for k in range(200)]
    assert len(set(seeds)) == len(seeds)


def test_the_number_of_workers_and_the_order_of_points_change_nothing(sweep, small_disk):
    alone = d2dsim.sweep(small_disk, {"network.range_m": [30, 10]}, 3, workers=1).summary
    assert_frame_equal(
        alone[::-1].reset_index(drop=True), sweep(small_disk, RANGES, 3).summary, check_exact=True
    )


def test_the_summary_follows_from_the_runs(sweep, small_disk):
    result = sweep(small_disk, None, 12, optimum=True)
    runs, point = result.runs, result.summary.iloc[0]
    interval = stats.ttest_1samp(runs["delivered_welfare"] / 60, 0).confidence_interval()
    name = "delivered_welfare_per_user"
    assert (point[f"{name}_ci_low"], point[f"{name}_ci_high"]) == pytest.approx(tuple(interval))
    share = runs["matched_welfare"].sum() / runs["optimal_welfare"].sum()
    assert point["share_of_optimum_mean"] == pytest.approx(share)
    rate = np.average(runs["failure_rate"], weights=runs["pairs"])
    assert point["failure_rate_mean"] == pytest.approx(rate)
    assert point["termination_time_s_p95"] == runs["termination_time_s"].quantile(0.95)


@pytest.mark.parametrize("precision", [0.02, "4%"])
def test_replication_goes_on_until_the_precision_is_reached(sweep, small_disk, precision):
    result = sweep(small_disk, RANGES, metric="matched_welfare_per_user", precision=precision)
    means = result.summary["matched_welfare_per_user_mean"]
    half_widths = result.summary["matched_welfare_per_user_ci_high"] - means
    assert (half_widths <= (0.02 if precision == 0.02 else 0.04 * means)).all()
    assert result.summary["replications"].iloc[0] > result.summary["replications"].iloc[1] >= 10


def test_a_precision_out_of_reach_is_reported(sweep, small_disk):
    result = sweep(small_disk, precision=1e-9, max_replications=12)
    assert len(result.runs) == 12
    assert "was not reached" in result.warnings[0]


def test_a_misspelt_metric_is_named(sweep, small_disk):
    with pytest.raises(InputError, match="did you mean failure_rate"):
        sweep(small_disk, metric="failure_rat")


def test_the_sweep_table_is_used_and_arguments_win(sweep, tmp_path):
    (path := tmp_path / "s.toml").write_text(
        '[network]\nkind = "line"\n[sweep]\nreplications = 2\nvary.network.users = "4:8:2"\n'
    )
    assert sweep(Scenario.load(path)).runs["users"].tolist() == [4, 4, 6, 6, 8, 8]
    assert sweep(Scenario.load(path), {"network.users": np.array([3])}, 1).runs["users"].item() == 3


def test_ranges_include_both_ends_and_keep_decimals_exact():
    assert parse_values("key", "0.1:0.3:0.1") == [0.1, 0.2, 0.3]
    assert parse_values("key", "10:30:10,50") == [10, 20, 30, 50]
    assert axes({"key": {"start": 3, "stop": 1, "step": -1}}) == {"key": [3, 2, 1]}


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ({"network.range_m": [10, -1, 20]}, r"at network.range_m = -1"),
        ({"network.rang_m": [10]}, "did you mean network.range_m"),
        ({"network.range_m": []}, "no values"),
        ({"network.range_m": 10}, "give a list"),
        ({"network.range_m": "5:1:1"}, "never ends"),
        ({"protocol.name": ["greedy", "absent_module:Rules"]}, "cannot import absent_module"),
        ({"network.users": [60, 10_000], "network.range_m": [500, 1]}, "over the limit"),
        ({"channel.loss": itertools.count()}, "limit of 100,000 points"),
        ({"network.users": range(1, 1001), "network.range_m": range(1000)}, "limit of 100,000"),
        ({"seed": [1, 2]}, "cannot be varied"),
    ],
)
def test_a_bad_value_is_reported_before_anything_is_run(sweep, small_disk, tmp_path, vary, message):
    with pytest.raises(InputError, match=message):
        sweep(small_disk, vary, 2, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_too_many_runs_are_refused_before_any_point_is_looked_at(sweep, small_disk):
    with pytest.raises(InputError, match="100,000,000 runs, over the limit of 5,000,000"):
        sweep(small_disk, {"network.users": range(-100_000, 0)}, 1000)


def test_warnings_of_runs_reach_the_result_and_the_files(sweep, small_disk, tmp_path, no_figures):
    result = sweep(small_disk, {"protocol.deadline_s": [0.001, 100]}, 3, out=tmp_path)
    [warning] = [text for text in result.warnings if "undecided" in text]
    assert "3 of 6 runs, at protocol.deadline_s = 0.001" in warning
    assert warning in json.loads((tmp_path / "sweep.json").read_text())["warnings"]
    for name, expected in (("runs", [True] * 3 + [False] * 3), ("summary", [True, False])):
        column = pd.read_csv(tmp_path / f"{name}.csv", keep_default_na=False)["warnings"]
        assert column.str.contains("undecided").tolist() == expected


@pytest.mark.parametrize(
    ("changes", "vary", "is_idle"),
    [
        ({"sharing.nearby_m": 9}, {"channel.sharing": ["simple", "perfect"]}, False),
        ({"sharing.nearby_m": 9, "channel.sharing": "perfect"}, RANGES, True),
        ({"channel.sharing": "perfect"}, {"sharing.nearby_m": [None, 9]}, True),
        ({}, {"sharing.nearby_m": [None, 9], "channel.sharing": ["simple", "perfect"]}, False),
    ],
)
def test_a_key_is_without_effect_only_if_no_point_used_it(
    sweep, small_disk, changes, vary, is_idle
):
    warnings = sweep(small_disk.replace(changes), vary, 1).warnings
    assert any("sharing.nearby_m" in text for text in warnings) == is_idle


def test_a_saved_scenario_sweeps_as_the_original_does(sweep, small_disk, tmp_path, no_figures):
    vary = {"protocol.name": ["greedy", "augmenting"]}  # the default of tie_break follows it
    original = sweep(small_disk, vary, 2, out=tmp_path / "sweep")
    d2dsim.simulate(small_disk).save(tmp_path / "run")
    of_sweep = Scenario(**json.loads((tmp_path / "sweep" / "sweep.json").read_bytes())["scenario"])
    for saved in (Scenario.load(tmp_path / "run" / "scenario.toml"), of_sweep):
        again = sweep(saved, vary, 2, out=tmp_path / "sweep")
        assert (again.computed, again.warnings) == (0, original.warnings)


def test_failed_runs_are_recorded_and_left_out_of_the_means(sweep, small_disk):
    def fussy(u, v, distance_m, draw):
        return draw / (len(draw) % 2 or None)

    with pytest.warns(RuntimeWarning, match="runs are missing"):
        result = sweep(small_disk.replace({"weights.function": fussy}), None, 10)
    failed = result.runs["error"].str.contains("TypeError")
    assert 0 < failed.sum() == result.missing == result.summary["missing"].item()
    assert result.summary["links_mean"].item() == result.runs["links"][~failed].mean()


def test_a_sweep_in_which_every_run_fails_raises(sweep, small_disk):
    with pytest.raises(RunError, match=r"2 of 2 runs are missing.*returned -1"):
        sweep(small_disk.replace({"weights.function": lambda *_: -1}), None, 2)


def test_users_text_stays_text_in_the_files_and_the_figure(sweep, small_disk, tmp_path):
    vary = {"protocol.options.tag": ["=1+1", r"$\nonsense{$"], "channel.loss": [0, 0.1]}
    sweep(small_disk, vary, 2, out=tmp_path)
    assert (tmp_path / "runs.csv").read_text().splitlines()[1].startswith("'=1+1,")
    assert (tmp_path / "sweep.png").read_bytes().startswith(b"\x89PNG")

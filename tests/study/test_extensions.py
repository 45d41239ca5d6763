"""Users' own processes and metrics, in studies."""

import math
import re
import warnings

import numpy as np
import pytest
from scipy import stats

import d2dsim
from d2dsim import InputError, RunError, Scenario, plot

RANGES = {"network.range_m": [15, 30]}
LAB = """
VICTIMS = 2

def saboteur(world):
    yield world.wait(0.0005)
    for label in world.rng.choice(world.users, VICTIMS, replace=False):
        world.crash(label)

def longest_m(result):
    return result.pairs["distance_m"].max()
"""


def longest_m(result):
    return result.pairs["distance_m"].max()


def measuring(scenario, **metrics):
    return scenario.replace({"extensions.metrics": metrics})


def as_objects(text):
    exec(text, found := {"__name__": "__main__"})
    extensions = {"processes": [found["saboteur"]], "metrics": {"reach": found["longest_m"]}}
    return {"extensions": extensions}


def test_a_copy_of_a_built_in_metric_has_its_interval_and_its_differences(sweep, small_disk):
    scenario = measuring(small_disk, mine=lambda result: len(result.pairs))
    study = sweep(scenario, RANGES, 4, baseline="network.range_m=15")
    assert study.estimates("mine") == study.estimates("pairs")
    for table in (study.summary, study.differences):
        ours, theirs = (table.filter(regex=f"^{name}_(mean|ci_)") for name in ("mine", "pairs"))
        assert ours.shape[1] == 3 and np.array_equal(ours, theirs)
    assert "mine_mean" in study._repr_html_()


def test_a_metric_can_set_the_precision(sweep, small_disk):
    study = sweep(measuring(small_disk, reach=longest_m), metric="reach", precision=0.25)
    assert len(study.runs) > 10 and study.estimates("reach")[0].half_width <= 0.25


def test_a_nan_leaves_a_run_out_of_that_metric_alone(sweep, small_disk):
    def odd(result):
        return result.summary["links"] if result.summary["links"] % 2 else math.nan

    study = sweep(measuring(small_disk, odd=odd), None, 8)
    links = study.runs["links"]
    kept = links[links % 2 == 1]
    expected = kept.mean(), *stats.ttest_1samp(kept, 0).confidence_interval()
    assert study.estimates("odd")[0] == pytest.approx(expected)
    assert study.estimates("links")[0].value == pytest.approx(links.mean())
    assert re.search(rf"odd .*NaN.* {8 - len(kept)} of 8 runs", study.warnings[0])


def test_the_name_of_a_metric_stays_text(sweep, small_disk, tmp_path, no_figures):
    name = r"=cost, in $\oops$"
    sweep(measuring(small_disk, **{name: longest_m}), RANGES, 2, out=tmp_path)
    figure, (ax,) = plot.panels()
    assert d2dsim.load(tmp_path).plot(ax, metric=name).get_ylabel() == name
    figure.draw_without_rendering()
    assert f'"\'{name}_mean"' in (tmp_path / "summary.csv").read_text()


@pytest.mark.parametrize("name", ["pairs", "pairs_per_user", "replication", "error", "seed"])
def test_a_built_in_name_is_refused_before_any_run(sweep, small_disk, tmp_path, name):
    with pytest.raises(InputError, match=rf"extensions\.metrics\.{name}: .* built in"):
        sweep(measuring(small_disk, **{name: longest_m}), out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("by_name", [True, False])
@pytest.mark.parametrize("edit", [("VICTIMS = 2", "VICTIMS = 3"), (".max()", ".min()")])
def test_a_change_in_the_code_is_noticed_on_resuming(
    sweep, small_disk, tmp_path, monkeypatch, no_figures, by_name, edit
):
    monkeypatch.chdir(tmp_path)
    named = {"extensions": {"processes": ["lab:saboteur"], "metrics": {"reach": "lab:longest_m"}}}

    def resume(text, replications):
        (tmp_path / "lab.py").write_text(text)
        scenario = Scenario(**small_disk.to_dict() | (named if by_name else as_objects(text)))
        return sweep(scenario, None, replications, out="out")

    assert set(resume(LAB, 2).runs["crashed"]) == {2}
    assert resume(LAB, 3).computed == 1
    with pytest.raises(InputError, match=r"(module lab|extensions\..*) has changed"):
        resume(LAB.replace(*edit), 3)


def test_a_rows_seed_repeats_what_a_process_drew(sweep, small_disk):
    scenario = small_disk.replace(as_objects(LAB))
    for row in sweep(scenario, None, 3).runs.to_dict("records"):
        summary = d2dsim.simulate(scenario.replace({"seed": row["seed"]})).summary
        assert (summary["reach"], summary["messages"]["total"]) == (
            row["reach"],
            row["messages.total"],
        )


def test_a_process_that_raises_is_named_and_the_other_runs_are_kept(
    sweep, small_disk, tmp_path, no_figures
):
    def moody(world):
        yield world.wait(0.001)
        assert world.rng.random() < 0.5, "not today"

    with pytest.warns(RuntimeWarning, match="moody.*not today"):
        study = sweep(small_disk.replace({"extensions.processes": [moody]}), None, 8, out=tmp_path)
    runs = d2dsim.load(tmp_path).runs
    assert 0 < study.missing < 8 and runs["pairs"].count() == 8 - study.missing


def test_a_metric_that_raises_is_named_and_even_its_own_run_is_kept(
    sweep, small_disk, tmp_path, no_figures
):
    def fussy(result):
        return 1 / (result.summary["links"] % 2)

    def resume():
        with pytest.warns(RuntimeWarning, match="fussy.*ZeroDivisionError"):
            return sweep(measuring(small_disk, mine=fussy), None, 8, out=tmp_path)

    study, plain = resume(), sweep(small_disk, None, 8).runs
    runs, failed = d2dsim.load(tmp_path).runs, plain["links"] % 2 == 0
    assert runs["pairs_per_user"].equals(plain["pairs_per_user"])
    assert runs["error"].str.contains("fussy").tolist() == failed.tolist()
    assert study.estimates("pairs")[0].value == pytest.approx(plain["pairs"][~failed].mean())
    assert study.missing == failed.sum() == resume().computed


@pytest.mark.parametrize("broken", [lambda result: 1 / 0, lambda result: "many"])
def test_a_metric_that_failed_every_run_can_be_mended_in_place(
    sweep, small_disk, tmp_path, no_figures, broken
):
    with pytest.raises(RunError, match=r"extensions\.metrics\.reach: .*lambda"):
        sweep(measuring(small_disk, reach=broken), None, 2, out=tmp_path)
    assert d2dsim.load(tmp_path).runs["pairs"].count() == 2
    with warnings.catch_warnings(action="error", category=RuntimeWarning):
        assert sweep(measuring(small_disk, reach=longest_m), None, 2, out=tmp_path).missing == 0

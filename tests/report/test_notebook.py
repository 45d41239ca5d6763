import io
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

from building import LOSSLESS, disk, run, weighted
from d2dsim import InputError, Result, Scenario, sweep


@pytest.fixture
def ax():
    return Figure().subplots()


def test_a_result_shows_as_a_table_in_which_warnings_stay_text():
    result = run(network=weighted((0, 1, 2), (1, 2, 3)))
    result.summary["warnings"].append("<b>odd</b> & odder")
    rows = {row[0].text: row[1].text for row in ElementTree.fromstring(result._repr_html_())}
    assert rows["Matched pairs"] == "1"
    assert rows["Termination time"] == "2 ms"
    assert rows["Warning"] == "<b>odd</b> & odder"


def test_the_decided_curve_counts_the_users_table(ax):
    result = run(disk(200) | {"protocol.deadline_s": 0.03})
    assert result.plot_decided(ax, label="mine") is ax
    time_ms, share = ax.lines[0].get_data()
    decided_ms = 1000 * result.users.decision_time_s
    assert list(share) == [(decided_ms <= time).mean() for time in time_ms]
    assert share[-1] == decided_ms.notna().mean() < 1
    assert ax.lines[0].get_label() == "mine"


def test_the_map_draws_the_users_and_pairs_of_one_floor(campus, ax):
    result = Result.load(campus)
    assert result.plot_map(ax, floor=10, building="B") is ax
    users = result.users.query("floor == '10' and building == 'B'")
    pairs = result.pairs[result.pairs.u.isin(users.user)]
    drawn = {artist.get_label(): artist for artist in (*ax.lines, *ax.collections)}
    assert drawn["user"].get_xydata().tolist() == users[["x_m", "y_m"]].to_numpy().tolist()
    lengths_m = [np.hypot(*(a - b)) for a, b in drawn["delivered"].get_segments()]
    assert lengths_m == pytest.approx(list(pairs.query("delivered == 1").distance_m))
    assert (
        len(drawn["failed: interference"].get_xdata()) == (pairs.cause == "interference").sum() > 0
    )
    ax.figure.savefig(io.BytesIO())


def test_rounds_are_plotted_and_the_map_is_of_the_last(ax):
    result = run(disk(60) | LOSSLESS | {"rounds.count": 3})
    assert list(result.plot_rounds(ax, column="pairs").lines[0].get_ydata()) == list(
        result.rounds.pairs
    )
    made = result.plot_map()
    lengths_m = [np.hypot(*(a - b)) for a, b in made.collections[0].get_segments()]
    pyplot.close(made.figure)
    assert lengths_m == pytest.approx(list(result.links.query("round == 2").distance_m))


def test_an_empty_run_plots_nothing(ax):
    result = run({"network.users": 0})
    assert len(result.plot_map(ax).lines[0].get_xdata()) == 0
    assert list(result.plot_decided(ax).lines[1].get_ydata()) == [0]


def test_what_cannot_be_plotted_is_refused_with_the_reason(campus, ax):
    graph = run(network=weighted((0, 1, 2)))
    with pytest.raises(InputError, match="no positions"):
        graph.plot_map(ax)
    with pytest.raises(InputError, match="one round"):
        graph.plot_rounds(ax)
    with pytest.raises(InputError, match="no floor 3; choose from 10, 2"):
        Result.load(campus).plot_map(ax, floor=3)


def test_a_sweep_shows_as_a_table_and_plots_its_means(ax):
    line = Scenario(network={"kind": "line"}, weights={"values": [1]})
    study = sweep(line, {"network.users": [8, 4, 6], "channel.latency_ms": [1, 2]}, 2, workers=1)
    study.warnings.append("<b>odd</b>")
    shown = ElementTree.fromstring(f"<div>{study._repr_html_()}</div>")
    assert [row[0].text for row in shown.find("table/tbody")] == list("884466")
    assert shown.findall(".//td")[-1].text == "<b>odd</b>"

    assert study.plot(ax, metric="pairs") is ax
    assert ax.containers[1][0].get_xydata().tolist() == [[4, 2], [6, 3], [8, 4]]
    assert ax.get_legend().get_texts()[1].get_text() == "channel.latency_ms = 2"
    with pytest.raises(InputError, match="no metric 'pears'"):
        study.plot(ax, metric="pears")

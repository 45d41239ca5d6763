import json
from functools import partial

import pandas as pd
import pytest

# A tenth of the default disk, at its density.
DISK = ["disk", "--set=network.users=1000", "--set=network.radius_m=316"]
QUICK = ["--set=channel.handshake=abstract", "--replications=6", "--workers=2"]


@pytest.fixture
def best_range(command):
    return partial(command, "best-range")


def test_the_disk_peaks_near_19_m_and_a_limit_shortens_that(best_range, tmp_path):
    status, out, _ = best_range(*DISK, *QUICK, "--min-range-m=10", "--out=out", "--json")
    answer = json.loads(out)
    assert status == 0
    assert answer == json.loads((tmp_path / "out" / "best-range.json").read_text())
    assert 10 < answer["range_m_ci_low"] < 19.5 < answer["range_m_ci_high"] < 40
    assert not answer["at_edge"]

    limit = "--max-failure-rate=0.1"
    status, out, err = best_range(*DISK, *QUICK, "--min-range-m=10", "--out=out", limit)
    answer = json.loads((tmp_path / "out" / "best-range.json").read_text())
    curve = pd.read_csv(tmp_path / "out" / "summary.csv", index_col="network.range_m")
    assert (status, answer["limited_by"]) == (0, "failure_rate")
    assert curve["failure_rate_mean"][answer["range_m"]] <= 0.1
    assert curve["failure_rate_mean"][curve.index > answer["range_m"]].iloc[0] > 0.1
    assert f"{answer['range_m']:g} m" in out
    assert ", 0 reused" not in err


@pytest.fixture
def path_of_links(tmp_path):
    # From 12 m the heavy middle link forms, and blocks two lighter ones that are worth more.
    (tmp_path / "links.csv").write_text("u,v,weight,distance\na,b,2,3\nb,c,3,12\nc,d,2,8\n")
    (tmp_path / "s.toml").write_text('network = { kind = "links", file = "links.csv" }')
    return "s.toml", "--replications=2", "--workers=1", "--json"


def test_a_file_of_links_with_distances_has_its_exact_best(best_range, path_of_links):
    answer = json.loads(best_range(*path_of_links)[1])
    assert answer["range_m_ci_low"] <= 8 <= answer["range_m"] < 12 <= answer["range_m_ci_high"]
    assert answer["delivered_welfare_per_user"] == 1


def test_a_limit_that_no_range_keeps_gives_no_answer(best_range, path_of_links):
    status, out, err = best_range(*path_of_links, "--max-termination-time-s=0")
    assert (status, json.loads(out)["range_m"]) == (1, None)
    assert "No range from 3 to 12 m" in err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["gnp"], "needs distances"),
        (["line"], "set network.spacing_m"),
        (["disk", "--set=network.users=1"], "makes no difference"),
        (["disk", "--min-range-m=30", "--max-range-m=20"], "must be below"),
        (["disk", "--max-range-m=5000"], "over the limit"),
        (["disk", "--max-failure-rate=20"], "from 0 to 1"),
        (["disk", "--max-failure-rate=nan"], "from 0 to 1"),
        (["disk", "--replications=1"], "from 2"),
    ],
)
def test_bad_input_exits_with_2(best_range, arguments, message):
    status, out, err = best_range(*arguments)
    assert (status, out) == (2, "")
    assert message in err

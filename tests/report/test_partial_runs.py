"""Runs of which only a part can be shown: the page shows that part, and says what is missing."""

import pytest

from building import LOSSLESS, disk
from d2dsim import Result
from d2dsim.report import scene
from report.pages import assert_ends_as_stored, cards, cells, counts, download, find, outcomes

VISITORS = {"rounds.count": 3, "rounds.length_s": 0.02, "rounds.mean_stay_s": 0.05}


def notes(page):
    return " ".join(page.locator(".note").all_inner_texts())


def test_without_a_trace_there_is_a_map_and_the_way_to_a_replay(show, saved):
    folder = saved(disk(100), trace=False)
    page, pair = show(folder), Result.load(folder).pairs.iloc[0]
    assert "--trace" in notes(page)
    assert page.locator("#play").count() == 0
    assert page.is_visible("#decided svg")
    assert_ends_as_stored(page, folder)
    find(page, pair.u)
    assert page.inner_text("#verdict").startswith(f"Matched with {pair.v} ")


def test_no_users_and_no_links_still_give_a_page(show, saved):
    assert "no users" in notes(show(saved({"network.users": 0})))
    for keys in ({"network.users": 1}, {"network.kind": "gnp", "network.users": 5, "network.p": 0}):
        page = show(saved(keys))
        assert counts(page, "users") == {"unmatched": keys["network.users"]}
        assert "waited for nobody" in page.inner_text("#chain-story")
        page.click("#play")
        assert page.inner_text("#clock") == "0 ms"
    assert "laid out as a graph" in notes(page)
    assert not page.is_visible("#scale")


def test_past_a_limit_the_page_states_it_and_keeps_the_rest(show, saved, monkeypatch):
    folder = saved(disk(50) | LOSSLESS)
    events = len(Result.load(folder).trace)
    monkeypatch.setattr(scene, "MAX_EVENTS", events)
    assert show(folder).is_visible("#play")
    monkeypatch.setattr(scene, "MAX_EVENTS", events - 1)
    page = show(folder)
    assert f"up to {events - 1} events" in notes(page)
    assert_ends_as_stored(page, folder)
    monkeypatch.setattr(scene, "MAX_USERS", 49)
    page = show(folder)
    assert "up to 49 users" in notes(page)
    assert page.locator("#map").count() == 0
    assert page.is_visible("#decided svg")
    assert cards(page)["Users"] == "50"


@pytest.mark.parametrize(("number", "heading"), [(None, "round 2, the last"), (1, "round 1")])
def test_a_round_shows_its_own_users_though_others_came_and_went(show, saved, number, heading):
    folder = saved(disk(80) | LOSSLESS | VISITORS)
    page, result = show(folder, number=number), Result.load(folder)
    row = result.rounds.iloc[number or 2]
    assert len(result.users) > row.users
    assert page.inner_text("#replay h2") == f"Replay of {heading}"
    users, ties = counts(page, "users"), counts(page, "ties")
    assert sum(users.values()) == row.users
    assert users.get("undecided", 0) == row.undecided
    assert ties.pop("one-sided", 0) == row.half_open
    assert ties == outcomes(result.pairs[result.pairs["round"] == row["round"]])
    assert page.is_visible("#scale")

    page.select_option("#metric", label="Messages: total")
    assert [int(r[1]) for r in cells(page, "#curves-table")] == list(
        result.rounds["messages.total"]
    )
    assert download(page, "rounds.csv") == (folder / "rounds.csv").read_text("utf-8")


def test_an_earlier_round_of_moving_users_is_not_drawn_at_their_last_positions(show, saved):
    folder = saved(
        disk(40) | LOSSLESS | {"rounds.count": 2, "rounds.mode": "waypoint"}, trace=False
    )
    page, pairs = show(folder, number=0), Result.load(folder).rounds.pairs[0]
    assert "only their last positions" in notes(page)
    assert not page.is_visible("#scale")
    assert counts(page, "users") == {"matched": 2 * pairs, "not matched": 40 - 2 * pairs}
    assert page.locator("#decided").count() == 0
    assert show(folder).is_visible("#scale")

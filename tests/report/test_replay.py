"""The controls of the replay, driven in Chromium and compared with the result files."""

import base64
import io
import tomllib
from collections import Counter

import numpy as np
import pytest
from matplotlib.image import imread

from building import LOSSLESS, disk, weighted
from d2dsim import Result
from report.pages import (
    assert_ends_as_stored,
    cards,
    cells,
    clock_ms,
    counts,
    download,
    find,
    fits_the_screen,
    picture,
)


def test_the_headlines_and_the_last_frame_are_those_of_the_files(show, campus):
    page, summary = show(campus), Result.load(campus).summary
    assert min(summary["half_open"], *summary["failures"].values()) > 0
    assert cards(page) == {
        "Users": "120",
        "Matched pairs": str(summary["pairs"]),
        "Delivered welfare": f"{summary['delivered_welfare']:g}",
        "Failure rate": f"{summary['failure_rate']:.1%}",
        "Termination time": f"{1000 * summary['termination_time_s']:g} ms",
        "Messages": str(summary["messages"]["total"]),
    }
    assert_ends_as_stored(page, campus)
    stored = tomllib.loads((campus / "scenario.toml").read_text("utf-8"))
    assert tomllib.loads(download(page, "scenario.toml")) == stored


def test_steps_visit_each_instant_and_show_the_messages_in_the_air(show, campus):
    page, trace = show(campus), Result.load(campus).trace
    page.click("#start")
    for time_s in sorted({0, *trace.time_s})[:5]:
        assert clock_ms(page) == pytest.approx(1000 * time_s)
        sent = trace[(trace.event == "send") & (trace.time_s == time_s)]  # each lasts one slot
        assert sum(counts(page, "messages").values()) == len(sent)
        assert counts(page, "messages").get("broadcast", 0) == sent.peer.isna().sum()
        page.click("#forward")
    page.click("#back")
    assert clock_ms(page) == pytest.approx(1000 * time_s)


def test_the_slider_shows_who_had_decided_and_paired_by_then(show, campus):
    page, result = show(campus), Result.load(campus)
    pictures = {picture(page)}
    for time_ms in (5, 30, 90):
        page.fill("#time", str(time_ms))
        decided = (result.users.decision_time_s <= time_ms / 1000).sum()
        commits = result.trace.query(f"event == 'commit' and time_s <= {time_ms / 1000}")
        ends = Counter(map(frozenset, zip(commits.user, commits.peer, strict=True)))
        assert page.inner_text("#decided-now") == f"{decided} of 120 decided"
        assert counts(page, "ties").get("paired", 0) == list(ends.values()).count(2)
        pictures.add(picture(page))
    assert len(pictures) == 4


def test_play_moves_pause_holds_and_the_replay_stops_at_its_end(show, campus):
    page = show(campus)
    end_ms = clock_ms(page)
    page.select_option("#speed", value="0")
    page.click("#play")
    page.wait_for_function("() => document.getElementById('time').value > 0")
    page.get_by_role("button", name="Pause").click()
    paused_ms, paused = clock_ms(page), picture(page)
    assert picture(page) == paused
    assert clock_ms(page) == paused_ms < end_ms
    page.select_option("#speed", value="6")
    page.click("#play")
    page.get_by_role("button", name="Play").wait_for()
    assert clock_ms(page) == end_ms


def test_a_user_shows_its_ranked_neighbours_and_every_event(show, campus):
    page, result = show(campus), Result.load(campus)
    links, trace = result.links.sort_values("rank", ascending=False), result.trace
    for user in result.users.sort_values("degree").groupby("state").tail(1).itertuples():
        find(page, user.user)
        own = links[(links.u == user.user) | (links.v == user.user)]
        assert [row[1:3] for row in cells(page, "#neighbours")] == [
            [link.v if link.u == user.user else link.u, f"{link.weight:g}"]
            for link in own.itertuples()
        ]
        verdict = page.inner_text("#verdict")
        assert verdict.lower().startswith(user.state)
        assert f"Decided at {1000 * user.decision_time_s:g} ms" in verdict

        shared = trace.event.isin(["share", "transfer"]) & (trace.peer == user.user)
        own = (trace.user == user.user) & (trace.event != "packet")  # a transfer sums those up
        events, shown = trace[own | shared], cells(page, "#sequence")
        events = events.sort_values("time_s", kind="stable")
        assert [row[0] for row in shown] == [f"{1000 * t:g} ms" for t in events.time_s]
        for event, (_, _, words) in zip(events.itertuples(), shown, strict=True):
            if event.event in ("receive", "loss"):
                assert words.startswith(event.kind.upper())
                assert f" from {event.peer}" in words
            if event.event == "loss":
                assert f"lost: {event.cause.replace('_', ' ')}" in words


def test_a_click_picks_the_user_whose_position_is_under_it(show, campus):
    page, users = show(campus), Result.load(campus).users
    floor = users[(users.floor == "10") & (users.building == "B")]
    page.select_option("#level", label="building B, floor 10")
    picture(page)
    box, bar = page.locator("#map").bounding_box(), page.locator("#scale")
    px_per_m = bar.bounding_box()["width"] / float(bar.inner_text().removesuffix(" m"))
    middle = (floor[["x_m", "y_m"]].min() + floor[["x_m", "y_m"]].max()) / 2
    for user in floor.head(3).itertuples():
        x = box["width"] / 2 + (user.x_m - middle.x_m) * px_per_m
        y = box["height"] / 2 - (user.y_m - middle.y_m) * px_per_m
        page.click("#map", position={"x": x, "y": y})
        assert page.text_content("#user-name") == f"User {user.user}building B, floor 10"


def test_labels_and_buildings_stay_text(show, campus):
    page = show(campus)
    assert page.locator("#level option").all_inner_texts() == [
        f"building {building}, floor {floor}" for building in ("<i>A", "B") for floor in (2, 10)
    ]
    for label in Result.load(campus).users.user[:6]:
        find(page, label)
        assert page.text_content("#user-name").startswith(f"User {label}building")
    assert page.locator("#injected, main i").count() == 0
    find(page, "7")
    assert "No user" in page.inner_text("#find-result")


def test_it_works_by_keyboard_on_a_narrow_screen(show, campus):
    page = show(campus, width=340)
    page.keyboard.press("Tab")
    assert page.evaluate("document.activeElement.id") == "play"
    for key in ("Home", "ArrowRight", "ArrowRight", "ArrowLeft"):
        page.press("#time", key)
    assert clock_ms(page) == 1
    page.press("#map", "Escape")
    assert page.locator("#user-name").count() == 0

    whole = picture(page)
    for key in ("+", "ArrowLeft"):
        before = picture(page)
        page.press("#map", key)
        assert picture(page) != before
    page.press("#map", "0")
    assert picture(page) == whole
    page.press("#map", "Enter")
    assert page.is_visible("#sequence")
    assert fits_the_screen(page)
    page.press("#map", " ")
    page.wait_for_function("() => document.getElementById('time').value > 1")


def test_no_two_symbols_differ_by_colour_alone(show, campus):
    shapes = (
        show(campus)
        .locator("#legend svg")
        .evaluate_all(r"(all) => all.map((svg) => svg.innerHTML.replace(/#\w{6}/g, ''))")
    )
    assert len(set(shapes)) == len(shapes) > 10


def test_the_chain_on_a_rising_line_runs_from_its_heavy_end_to_its_light_one(show, saved):
    page = show(saved(network=weighted(*((k, k + 1, k + 1) for k in range(4)))))
    assert page.inner_text("#chain-story").startswith("User 0 decided last, at 4 ms.")
    assert [[row[k] for k in (0, 1, 4, 5)] for row in cells(page, "#chain")] == [
        ["3 waited for 4", "4", "1 ms", "4 proposed too"],
        ["2 waited for 3", "3", "2 ms", "3 took 4"],
        ["1 waited for 2", "2", "3 ms", "2 accepted"],
        ["0 waited for 1", "1", "4 ms", "1 took 2"],
    ]


@pytest.mark.parametrize(
    "keys",
    [
        {"protocol.name": "augmenting", "channel.loss": 0.1} | LOSSLESS,
        {"protocol.capacity": 2, "channel.duplication": 0.2, "channel.jitter_ms": 1} | LOSSLESS,
        {"faults.crash_rate_per_s": 8, "protocol.deadline_s": 0.06, "discovery.period_ms": 10},
        {"radio.preset": "wifi", "radio.mac_retries": 2},
        {"channel.latency_ms": 0} | LOSSLESS,
    ],
    ids=["swaps", "two partners", "crashes and a deadline", "acknowledgements", "no time"],
)
def test_other_protocols_and_mishaps_end_as_the_files_say(show, saved, keys):
    folder = saved(disk(100) | keys)
    page = show(folder)
    assert_ends_as_stored(page, folder)
    assert cells(page, "#sequence")


def test_ten_thousand_users_are_drawn_and_replayed(show, saved):
    folder = saved(LOSSLESS)
    page = show(folder)
    assert_ends_as_stored(page, folder)

    def blue_share():
        image = imread(io.BytesIO(base64.b64decode(picture(page).partition(",")[2])))
        return np.mean(image[..., 2] - image[..., 0] > 0.4)

    assert blue_share() > 0.05
    page.click("#start")
    assert blue_share() < 0.05
    page.click("#zoom-in")
    page.set_viewport_size({"width": 1280, "height": 880})
    picture(page)
    assert page.inner_text("#scale") == "100 m"

"""Whatever features are combined, the trace and the tables keep these laws."""

import random

import numpy as np
import pandas as pd
import pytest

from building import disk, run

FEATURES = {
    "protocol.capacity": [1, 1, 2, 3],
    "protocol.name": ["greedy", "greedy", "any-free", "augmenting"],
    "protocol.deadline_s": [None, None, 0.03, 0.1, 0.25],
    "protocol.max_retries": [1, 3],
    "discovery": [None, {"beacons": 2, "period_ms": 10}],
    "faults.crash_rate_per_s": [0, 0, 2],
    "channel.handshake": ["radio", "radio", "radio", "abstract"],
    "radio.access": ["slotted", "slotted", "csma", "sidelink"],
    "radio.subchannels": [2, 10],
    "sharing": [
        {},
        {"packets": 3, "retries": 1},
        {"bytes": 1500, "retries": 3},
        {"bytes": 1500, "retries": 3, "feedback": "frames"},
    ],
    "sharing.start": ["together", "when-paired"],
    "rounds": [
        None,
        {"count": 2},
        {"count": 2, "length_s": 0.2},
        {"count": 2, "mean_stay_s": 1, "interval_s": 0.5},
        {"count": 2, "mean_stay_s": 2, "max_speed_m_per_s": 300, "length_s": 0.3},
    ],
}


def drawn(seed):
    rng = random.Random(seed)
    keys = {key: rng.choice(options) for key, options in FEATURES.items()}
    if keys["protocol.name"] == "augmenting":
        keys["protocol.capacity"] = 1
    if keys["radio.access"] == "csma":
        keys["radio.mac_retries"] = rng.choice([0, 2])
    return disk(40) | keys | {"seed": seed}


def with_ns(trace):
    """Each transmission's start and end. A frame's row is at its start, a packet's at its end."""
    time_ns, airtime_ns = (np.rint(trace[name] * 1e9) for name in ("time_s", "airtime_s"))
    start_ns = time_ns - airtime_ns.where(trace.event == "packet", 0)
    return trace.assign(time_ns=time_ns, start_ns=start_ns, end_ns=start_ns + airtime_ns)


def no_phone_receives_while_it_sends(result, trace):
    sent = trace.query("event in ['send', 'packet']").dropna(subset="end_ns")
    columns = ["round", "user", "start_ns", "end_ns"]
    frames = trace.query("event == 'receive'")[["message", "user"]].merge(
        sent.drop(columns="user").dropna(subset="message"), on="message"
    )
    packets = sent.query("event == 'packet' and cause.isna()").assign(user=lambda t: t.peer)
    heard = pd.concat([frames[columns], packets[columns]])
    both = heard.merge(sent[columns], on=["round", "user"])
    assert both.query("start_ns_x < end_ns_y and start_ns_y < end_ns_x").empty
    own = sent.sort_values(columns)
    assert not (own.start_ns < own.groupby(["round", "user"]).end_ns.shift()).any()


def an_absent_user_takes_no_part(result, trace):
    def times(events, name):
        return trace[trace.event.isin(events)].set_index(["round", "user"]).time_ns.rename(name)

    own = ["send", "receive", "timeout", "alarm", "commit", "release", "decide", "packet"]
    packets = trace.query("event == 'packet' and cause.isna()")
    acts = pd.concat([trace[trace.event.isin(own)], packets.assign(user=packets.peer)])
    for events, name in ((["arrive"], "came_ns"), (["crash", "leave"], "went_ns")):
        acts = acts.join(times(events, name), on=["round", "user"])
    assert acts.query("start_ns < came_ns or start_ns > went_ns").empty
    assert set(trace.user.dropna()) | set(trace.peer.dropna()) <= set(result.users.user)
    if result.rounds is None and "gone_time_s" in result.users:
        spent_j = result.users.filter(like="energy_j").sum(axis=1)
        assert not (spent_j > 1.14 * result.users.gone_time_s + 1e-9).any()


def every_frame_has_its_outcomes(result, trace):
    frames = trace.query("event == 'send'").set_index("message")
    outcomes = trace.query("event in ['receive', 'loss']")
    assert not outcomes.duplicated(["message", "user"]).any()
    counts = outcomes.message.value_counts().reindex(frames.index, fill_value=0)
    assert (counts[frames.peer.notna()] == 1).all()

    links = result.links if result.rounds is not None else result.links.assign(round=0)
    ends = pd.concat([links, links.rename(columns={"u": "v", "v": "u"})])[["round", "u", "v"]]
    heard = frames[frames.peer.isna()].reset_index()
    heard = heard.merge(ends, left_on=["round", "user"], right_on=["round", "u"])
    for event, name in ((["arrive"], "came_ns"), (["crash", "leave"], "went_ns")):
        when = trace[trace.event.isin(event)].set_index(["round", "user"]).time_ns
        heard = heard.join(when.rename(name), on=["round", "v"])
    there = heard[~(heard.came_ns > heard.time_ns) & ~(heard.went_ns <= heard.time_ns)]
    to_all = outcomes[outcomes.message.isin(frames.index[frames.peer.isna()])]
    assert sorted(zip(there.message, there.v, strict=True)) == sorted(
        zip(to_all.message, to_all.user, strict=True)
    )


def the_summary_is_what_the_tables_give(result, trace):
    summary, users, pairs = result.summary, result.users, result.pairs
    count = trace.event.value_counts().reindex(["send", "receive", "loss"], fill_value=0)
    assert summary["messages"]["total"] == users.messages_sent.sum() == count["send"]
    assert summary["receptions"] == count["receive"]
    assert sum(summary["lost_receptions"].values()) == count["loss"]
    assert (summary["links"], summary["pairs"]) == (len(result.links), len(pairs))
    assert 2 * summary["pairs"] == users.pairs.sum()
    assert summary["matched_welfare"] == pytest.approx(pairs.weight.sum())
    assert summary["delivered_welfare"] == pytest.approx(users.welfare.sum())
    failures = {cause: count for cause, count in summary["failures"].items() if count}
    assert failures == pairs.cause.value_counts().to_dict()
    assert summary["sharing_energy_j"] == pytest.approx(users.sharing_energy_j.sum())
    assert summary["crashed"] + summary["left"] == trace.event.isin(["crash", "leave"]).sum()
    assert summary["last_event_s"] == pytest.approx(trace.groupby("round").time_s.max().mean())
    assert (trace.groupby("round").time_ns.diff().dropna() >= 0).all()
    if "discovery" in summary:
        assert sum(summary["discovery"].values()) - summary["discovery"]["time_s"] == pytest.approx(
            summary["links"]
        )
    if result.rounds is None:
        times_s = users.decision_time_s.dropna()
        assert summary["undecided"] == (users.state == "undecided").sum()
        assert summary["termination_time_s"] == max(times_s, default=0)
        if len(times_s):
            assert summary["decision_time_median_s"] == pytest.approx(times_s.median())
            assert summary["decision_time_p95_s"] == pytest.approx(times_s.quantile(0.95))


def check(keys):
    result = run(keys, trace=True)
    trace = with_ns(result.trace)
    no_phone_receives_while_it_sends(result, trace)
    an_absent_user_takes_no_part(result, trace)
    every_frame_has_its_outcomes(result, trace)
    the_summary_is_what_the_tables_give(result, trace)

    if keys["protocol.deadline_s"] and not any("deadline" in w for w in result.summary["warnings"]):
        uncut = run(keys | {"protocol.deadline_s": None}).summary
        assert uncut | {"warnings": []} == result.summary | {"warnings": []}


@pytest.mark.parametrize("seed", range(40))
def test_the_laws_hold(seed):
    check(drawn(seed))


def test_the_law_of_half_duplex_can_fail():
    keys = disk(60) | {"radio.duplex": "full", "radio.window_slots": 2}
    result = run(keys, trace=True)
    with pytest.raises(AssertionError):
        no_phone_receives_while_it_sends(result, with_ns(result.trace))

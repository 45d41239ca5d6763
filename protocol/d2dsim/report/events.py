"""One round of a trace, and what follows from it: who held whom, and when each user decided."""

from collections import defaultdict
from pathlib import Path

import numpy as np
import pandas as pd

from d2dsim.arrays import Floats
from d2dsim.channel.clock import NS_PER_S
from d2dsim.report.stored import read_rows

CHANGES = ("commit", "release", "decide")
_COLUMNS: dict[str, type] = {
    "time_s": float, "event": str, "user": str, "peer": str, "message": float, "kind": str,
    "repeat": float, "cause": str, "sinr_db": float, "data": str, "airtime_s": float,
}  # fmt: skip


def read_events(path: Path, number: int, limit: int) -> pd.DataFrame | None:
    """A round's events in the order of time, or None if there are more than `limit`.

    Data packets are no events here. They are counted, in words, in the `data` of their transfer.
    """
    chunks, count = [], 0
    for chunk in read_rows(path, _COLUMNS, ("airtime_s",), number):
        is_packet = chunk["event"] == "packet"
        if (count := count + len(chunk) - is_packet.sum()) > limit:
            return None
        chunks.append(_packets_summed(chunk.assign(packets=is_packet.astype(int))))
    events = pd.concat(chunks, ignore_index=True)
    is_packet = events["event"] == "packet"
    if is_packet.any():
        words = _packets_in_words(_by_transfer(events))
        events.loc[words.index, "data"] = words
    events = events[~is_packet].drop(columns="packets")
    return events.sort_values("time_s", kind="stable", ignore_index=True)


def _by_transfer(events: pd.DataFrame) -> pd.DataFrame:
    """Packets and transfers, each with the row of its transfer: -1 if that is still to come."""
    rows = events[events["event"].isin(["packet", "transfer"])]
    ends = rows.index.to_series().where(rows["event"] == "transfer")
    ends = ends.groupby([rows["user"], rows["peer"]]).bfill()
    return rows.assign(transfer=ends.fillna(-1).astype(int))


def _packets_summed(events: pd.DataFrame) -> pd.DataFrame:
    """Of a transfer's packets with one fate, keep the last, with their number."""
    if not events["packets"].any():
        return events
    packets = _by_transfer(events).query("event == 'packet'")
    alike = packets.groupby(["user", "peer", "transfer", "cause"])
    events.loc[packets.index, "packets"] = alike["packets"].transform("sum")
    return events.drop(packets.index[alike.cumcount(ascending=False) > 0])


def _packets_in_words(rows: pd.DataFrame) -> pd.Series:
    counts = rows.query("event == 'packet' and transfer >= 0").groupby(["transfer", "cause"])
    fates: dict[int, dict[str, int]] = defaultdict(dict)
    for (transfer, cause), count in counts["packets"].sum().items():
        fates[transfer][cause] = count
    words = {}
    for transfer, own in fates.items():
        lost = ", ".join(f"{n:,} {cause.replace('_', ' ')}" for cause, n in own.items() if cause)
        sent = sum(own.values())
        words[transfer] = f"{sent:,} packet{'s' * (sent != 1)}" + (lost and f"; lost: {lost}")
    return pd.Series(words, dtype=object)


def nanoseconds(times_s: pd.Series) -> pd.Series:
    """For the page, in which -1 stands for never."""
    return (times_s * NS_PER_S).round().fillna(-1).astype(np.int64)


def commitments(events: pd.DataFrame) -> pd.DataFrame:
    """Each spell for which a user held a peer. One that lasted has no `until_s`."""
    spells, open_spells = [], {}
    changes = events.loc[events["event"].isin(CHANGES[:2]), ["time_s", "event", "user", "peer"]]
    for time_s, event, user, peer in changes.itertuples(index=False):
        if event == "commit":
            open_spells[user, peer] = spell = [user, peer, time_s, np.nan]
            spells.append(spell)
        else:
            open_spells.pop((user, peer))[3] = time_s
    types = {"user": int, "peer": int, "from_s": float, "until_s": float}
    return pd.DataFrame(spells, columns=list(types)).astype(types)


def last_time_s(events: pd.DataFrame, users: int, *names: str) -> Floats:
    """For each user, the time of its last event with one of these names; NaN if it has none."""
    times_s = events[events["event"].isin(names)].groupby("user")["time_s"].max()
    return times_s.reindex(range(users)).to_numpy(float)


def decision_time_s(events: pd.DataFrame, users: int) -> Floats:
    """As in users.csv, a change after a user has decided counts as its time."""
    undecided = np.isnan(last_time_s(events, users, "decide"))
    return np.where(undecided, np.nan, last_time_s(events, users, *CHANGES))


def final_states(events: pd.DataFrame, users: int, deadline_s: float | None) -> list[str]:
    """How each user ended, in the words of users.csv."""
    spells = commitments(events)
    lasting = spells[spells["until_s"].isna()]
    held = set(zip(lasting["user"], lasting["peer"], strict=True))
    matched = [user for user, peer in held if (peer, user) in held]
    everyone = np.arange(users)
    decided = ~np.isnan(last_time_s(events, users, "decide"))
    gone_s = last_time_s(events, users, "crash", "leave")
    tests = {
        "undecided": ~decided & ~(gone_s <= (np.inf if deadline_s is None else deadline_s)),
        "matched": np.isin(everyone, matched),
        "half-open": np.isin(everyone, lasting["user"]),
        "unmatched": decided,
        "crashed": ~np.isnan(last_time_s(events, users, "crash")),
    }
    return np.select(list(tests.values()), list(tests), "left").tolist()

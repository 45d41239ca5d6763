"""One round of a trace, and what follows from it: who held whom, and when each user decided."""

from pathlib import Path

import numpy as np
import pandas as pd

from d2dsim.arrays import Floats
from d2dsim.report.stored import read_rows

CHANGES = ("commit", "release", "decide")
_COLUMNS: dict[str, type] = {
    "time_s": float, "event": str, "user": str, "peer": str, "message": float, "kind": str,
    "repeat": float, "cause": str, "sinr_db": float, "data": str,
}  # fmt: skip


def read_events(path: Path, number: int, limit: int) -> pd.DataFrame | None:
    """A round's events in the order of time, or None if there are more than `limit`."""
    chunks, count = [], 0
    for chunk in read_rows(path, _COLUMNS, number=number):
        chunks.append(chunk)
        if (count := count + len(chunk)) > limit:
            return None
    return pd.concat(chunks).sort_values("time_s", kind="stable", ignore_index=True)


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


def final_states(events: pd.DataFrame, users: int) -> list[str]:
    """How each user ended, in the words of users.csv."""
    spells = commitments(events)
    lasting = spells[spells["until_s"].isna()]
    held = set(zip(lasting["user"], lasting["peer"], strict=True))
    matched = [user for user, peer in held if (peer, user) in held]
    everyone = np.arange(users)
    tests = {
        "matched": np.isin(everyone, matched),
        "half-open": np.isin(everyone, lasting["user"]),
        "unmatched": ~np.isnan(last_time_s(events, users, "decide")),
        "crashed": ~np.isnan(last_time_s(events, users, "crash")),
        "left": ~np.isnan(last_time_s(events, users, "leave")),
    }
    return np.select(list(tests.values()), list(tests), "undecided").tolist()

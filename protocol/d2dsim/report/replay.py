"""A Scene as the columns that the page's scripts read. Times are in whole nanoseconds."""

import re
from typing import Any

import numpy as np
import pandas as pd

from d2dsim.arrays import Floats
from d2dsim.channel.clock import NS_PER_S
from d2dsim.report.events import commitments, nanoseconds
from d2dsim.report.privacy import without_folders
from d2dsim.report.scene import Scene
from d2dsim.report.surroundings import partitions, region, transmitters
from d2dsim.report.waiting import Past
from d2dsim.scenario.model import Scenario, deadline_s
from d2dsim.text import unprotect


def replay_data(scene: Scene, scenario: Scenario, discovery_s: float) -> dict[str, Any]:
    """The map's columns and, with a trace, the replay's."""
    users, links, pairs = scene.users, scene.links, scene.pairs
    xy = users[["x_m", "y_m"]].to_numpy(float)
    origin_m = xy.min(axis=0)  # the map has a scale, and does not say where it is
    xy, limit_s = (xy - origin_m).round(3), deadline_s(scenario)
    data = {
        "labels": scene.labels,
        "inMetres": scene.in_metres,
        "region": region(scenario, origin_m) if scene.in_metres else None,
        "transmitters": transmitters(scene.interferers, origin_m) if scene.in_metres else [],
        "partitions": partitions(scenario, scene.labels[: len(users)]),
        "discoveryEnd": round(discovery_s * NS_PER_S),
        "deadline": None if limit_s is None else round(limit_s * NS_PER_S),
        "users": {
            "x": xy[:, 0],
            "y": xy[:, 1],
            "state": _words(users["state"]),
            "level": _levels(users),
            "role": _words(users["role"]) if "role" in users else None,
            "decided": nanoseconds(users["decision_time_s"]),
        },
        "links": {name: links[name] for name in ("u", "v", "weight", "rank")}
        | {"distance": links["distance_m"].round(2)},
        "pairs": {name: pairs[name] for name in ("u", "v", "weight")}
        | {"cause": _words(pairs["cause"]), "sinr": pairs.get("sinr_db")}
        | {"subchannel": pairs.get("subchannel"), "goodput": pairs.get("goodput_bit_per_s")}
        | {
            end: nanoseconds(pairs[f"{end}_time_s"])
            for end in ("start", "end")
            if f"{end}_time_s" in pairs
        },
    }
    if scene.events is not None:
        data |= _traced(scene.events)
        past = Past(scene.events, links, scenario)
        data["chain"] = _chain(past, users["decision_time_s"].to_numpy())
    return data


def _traced(events: pd.DataFrame) -> dict[str, Any]:
    spells = commitments(events)
    sends = events.loc[events["event"] == "send", "message"]
    sent = events["message"].map(pd.Series(sends.index, sends))
    if (sent.isna() & events["message"].notna()).any():
        raise ValueError("trace.csv has a reception of a message that was never sent")
    return {
        "events": {
            "time": nanoseconds(events["time_s"]),
            "user": events["user"],
            "peer": events["peer"],
            "sentAgo": (events.index - sent).fillna(0).astype(int),  # in rows
            "repeat": events["repeat"].fillna(0).astype(int),
            "airtime": nanoseconds(events["airtime_s"]) if "airtime_s" in events else None,
            "sinr": events["sinr_db"].round(1),
            "data": _words(events["data"], is_label=events["kind"] == "accept"),
        }
        | {name: _words(events[name]) for name in ("event", "kind", "cause")},
        "spells": {
            "user": spells["user"],
            "peer": spells["peer"],
            "from": nanoseconds(spells["from_s"]),
            "until": nanoseconds(spells["until_s"]),
        },
    }


def _chain(past: Past, decided_s: Floats) -> dict[str, Any] | None:
    if np.isnan(decided_s).all():
        return None
    last = int(np.nanargmax(decided_s))
    are_waits, steps = past.chain(last)
    return {
        "user": last,
        "ties": int((decided_s == decided_s[last]).sum()),
        "areWaits": are_waits,
        "steps": [
            {"user": s.user, "peer": s.peer, "from": round(s.from_s * NS_PER_S), "row": s.row}
            for s in steps
        ],
    }


def _words(column: pd.Series, is_label: pd.Series | None = None) -> dict[str, Any]:
    """Each text once, and a code for each row. With `is_label`, the others lose their folders."""
    codes, found = pd.factorize(column)
    words = [unprotect(word) for word in found]
    if is_label is not None:
        labels = set(codes[is_label].tolist())
        words = [w if k in labels else without_folders(w) for k, w in enumerate(words)]
    return {"words": words, "codes": codes}


def _levels(users: pd.DataFrame) -> dict[str, Any]:
    """The floors of the buildings, in natural order, and the one that each user is on."""
    parts = [
        f"{name} " + users[name].map(unprotect) for name in ("building", "floor") if name in users
    ]
    names = pd.Series("", users.index) if not parts else parts[0]
    if len(parts) == 2:
        names = names + ", " + parts[1]
    words = sorted(names.unique(), key=_natural)
    return {"words": words, "codes": pd.Index(words).get_indexer(names)}


def _natural(name: str) -> list[str | float]:
    pieces = re.split(r"((?:(?<= )-)?[0-9]+(?:\.[0-9]+)?)", name)
    return [float(piece) if k % 2 else piece for k, piece in enumerate(pieces)]

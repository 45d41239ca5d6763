"""The round that a report shows: its users, links, pairs and events, with users as numbers."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from d2dsim.report import events as trace
from d2dsim.report.layout import lay_out
from d2dsim.report.stored import read_table, understanding
from d2dsim.report.surroundings import interferers
from d2dsim.scenario.access import Interferer
from d2dsim.scenario.model import Scenario, deadline_s
from d2dsim.scenario.network import REGIONS
from d2dsim.text import unprotect

MAX_USERS = 100_000
MAX_LINKS = 500_000
MAX_EVENTS = 1_000_000

_USERS: dict[str, type] = {
    "user": str, "x_m": float, "y_m": float, "state": str, "decision_time_s": float,
    "floor": str, "building": str, "role": str,
}  # fmt: skip
_LINKS: dict[str, type] = {"u": str, "v": str, "weight": float, "distance_m": float, "rank": int}
_PAIRS: dict[str, type] = {"u": str, "v": str, "weight": float, "cause": str}
_TRANSFERS = ("sinr_db", "subchannel", "start_time_s", "end_time_s", "goodput_bit_per_s")


@dataclass(frozen=True)
class Scene:
    """`labels` goes on past the users, with latecomers who were only ever sent messages."""

    labels: list[str]
    users: pd.DataFrame
    links: pd.DataFrame
    pairs: pd.DataFrame
    events: pd.DataFrame | None
    interferers: list[Interferer]
    in_metres: bool
    notes: list[str]


def too_large(counts: dict[str, Any]) -> str | None:
    """Why a round with these counts gets no map, if it does not."""
    if counts["users"] <= MAX_USERS and counts["links"] <= MAX_LINKS:
        return None
    return (
        f"There is no map or replay: a page holds up to {MAX_USERS:,} users and {MAX_LINKS:,} "
        f"links, and this network has {counts['users']:,} and {counts['links']:,}. "
        "Run a smaller one to watch it."
    )


def read_scene(
    folder: Path, scenario: Scenario, counts: dict[str, Any], number: int | None, is_last: bool
) -> Scene:
    """Round `number`, or the only one. `counts` is its row of rounds.csv, or the flat summary."""
    users = read_table(folder / "users.csv", _USERS, ("floor", "building", "role"))
    links = read_table(folder / "links.csv", _LINKS, number=number)
    pairs = read_table(
        folder / "pairs.csv", _PAIRS | dict.fromkeys(_TRANSFERS, float), _TRANSFERS, number
    )
    events, notes = _events(folder / "trace.csv", counts, number or 0)
    emissions = []
    if events is not None:
        emissions = events.loc[is_emit := events["event"] == "emit", "data"].tolist()
        events = events[~is_emit].reset_index(drop=True)
    with understanding(folder / "trace.csv"):
        sources = interferers(scenario, emissions)

    if number is not None and len(users) != counts["users"]:
        seen = [links["u"], links["v"]]
        if events is not None:
            seen.append(events.loc[events["event"] != "loss", "user"])
        users = users[users["user"].isin(pd.concat(seen))].reset_index(drop=True)
        if (missing := counts["users"] - len(users)) > 0:
            notes.append(
                f"The map leaves out the users who had no link in this round ({missing:,} of "
                f"{counts['users']:,}), as the files do not say who they were."
            )
    labels = _number_users(folder, users, (links, pairs), events)

    if events is not None:
        with understanding(folder / "trace.csv"):
            # A sender may also have sent to someone who did not become its partner.
            ended = events[events["event"] == "transfer"]
            sent = set(zip(ended["user"], ended["peer"], strict=True))
            if not sent.issuperset(zip(pairs["u"], pairs["v"], strict=True)):
                raise ValueError("its transfers are not those of pairs.csv")
            users["state"] = trace.final_states(events, len(users), deadline_s(scenario))
        users["decision_time_s"] = trace.decision_time_s(events, len(users))
    elif not is_last:  # users.csv says how each user's last round ended
        matched = users.index.isin(pairs["u"]) | users.index.isin(pairs["v"])
        users["state"] = np.where(matched, "matched", "not matched")
        users["decision_time_s"] = np.nan
    if not is_last:
        users = users.drop(columns="role", errors="ignore")

    in_metres = bool(users[["x_m", "y_m"]].notna().all(axis=None))
    if not in_metres:
        notes.append("Users have no positions, so they are laid out as a graph.")
    elif not is_last and _users_move(scenario, counts):
        in_metres = False
        users = users.drop(columns=["floor", "building"], errors="ignore")
        notes.append(
            "Users change places between rounds and only their last positions are stored, so "
            "this round is laid out as a graph."
        )
    elif scenario.rounds and scenario.rounds.moves:
        notes.append("Users are drawn where they were at the start of the round.")
    if not in_metres:
        users[["x_m", "y_m"]] = lay_out(len(users), links["u"].to_numpy(), links["v"].to_numpy())
    return Scene(labels, users, links, pairs, events, sources, in_metres, notes)


def _events(
    path: Path, counts: dict[str, Any], number: int
) -> tuple[pd.DataFrame | None, list[str]]:
    if not path.exists():
        return None, [
            "This run has no trace, so the map shows only how it ended. For the replay, run the "
            "scenario below again with --trace."
        ]
    fewest = counts["messages.total"] + counts["receptions"]
    events = trace.read_events(path, number, MAX_EVENTS) if fewest <= MAX_EVENTS else None
    if events is None:
        return None, [
            f"There is no replay: a page holds up to {MAX_EVENTS:,} events, and this round has "
            "more. The map shows how it ended. Run fewer users or a shorter range to watch it, "
            "or read trace.csv with pandas."
        ]
    return events, []


def _number_users(
    folder: Path, users: pd.DataFrame, tables: tuple[pd.DataFrame, ...], events: pd.DataFrame | None
) -> list[str]:
    """Replace labels by places in the list that is returned. Nobody is -1."""
    known = pd.Index(users["user"], dtype=object)
    with understanding(folder / "users.csv"):
        if not known.is_unique:
            raise ValueError(f"the user {known[known.duplicated()][0]} has two rows")
        for table in tables:
            for end in "uv":
                places = known.get_indexer(table[end])
                if (places < 0).any():
                    raise KeyError(f"the user {table[end][places < 0].iloc[0]}")
                table[end] = places
    if events is not None:
        named = pd.Index(pd.concat([events["user"], events["peer"]]).unique(), dtype=object)
        known = known.append(named.difference(known).drop("", errors="ignore"))
        for name in ("user", "peer"):
            events[name] = known.get_indexer(events[name])
    return [unprotect(label) for label in known]


def _users_move(scenario: Scenario, counts: dict[str, Any]) -> bool:
    """Whether a user can be at another place in the next round."""
    network, rounds = scenario.network, scenario.rounds
    if "time" in counts or rounds is None:  # a file with times
        return True
    is_drawn = network.kind in REGIONS or network.ids == "shuffled"
    return rounds.moves or (rounds.mode == "independent" and is_drawn)

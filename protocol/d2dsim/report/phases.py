"""The course of one round: what went on from when to when."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import pandas as pd

from d2dsim.channel.clock import NS_PER_S
from d2dsim.report.scene import Scene
from d2dsim.results.summary_text import duration
from d2dsim.scenario.access import Interferer
from d2dsim.scenario.faults import ScriptedFault
from d2dsim.scenario.model import Scenario, deadline_s

_MOST_ROWS = 12  # of interferers, and of scripted faults
_MOST_NAMES = 5
_COMINGS_AND_GOINGS = {"arrive": "Arrivals", "leave": "Departures", "crash": "Crashes"}


class Phase(NamedTuple):
    name: str
    from_s: float
    until_s: float
    detail: str
    outside: bool = False  # it befalls the users, as opposed to being their doing


def phases(scene: Scene, scenario: Scenario, counts: dict[str, Any]) -> list[dict[str, Any]]:
    """The rows of the page's table. What was due after the round's end is left out."""
    own = [*_handshake(scene, counts), *_transfers(scene)]
    end_s = max(counts.get("last_event_s", 0.0), *(phase.until_s for phase in own))
    limit_s = deadline_s(scenario)
    others = [
        *_turnover(scene.events),
        *_few(list(_interference(scene.interferers, end_s)), "More interferers"),
        *_few([_fault(each, end_s) for each in scenario.faults.script], "More scripted faults"),
        *([] if limit_s is None else [Phase("Deadline", limit_s, limit_s, "", True)]),
    ]
    return [
        {"name": phase.name, "detail": phase.detail, "outside": phase.outside}
        | {"from": round(phase.from_s * NS_PER_S)}
        | {"until": round(min(phase.until_s, end_s) * NS_PER_S)}
        for phase in own + others
        if phase.from_s <= end_s
    ]


def _handshake(scene: Scene, counts: dict[str, Any]) -> Iterator[Phase]:
    if start_s := counts.get("discovery.time_s", 0.0):
        known = f"{counts['discovery.links_known']:,} of {counts['links']:,} links"
        yield Phase("Discovery", 0.0, start_s, f"{known} known at both ends")
    detail = _plural(len(scene.pairs), "pair")
    median_s = counts.get("decision_time_median_s")
    if median_s is not None and pd.notna(median_s):
        detail += f"; the median user decided at {duration(median_s)}"
    if counts["undecided"]:
        detail += f"; {counts['undecided']:,} undecided"
    yield Phase("Handshake", start_s, max(counts["termination_time_s"], start_s), detail)


def _transfers(scene: Scene) -> Iterator[Phase]:
    pairs = scene.pairs
    if "end_time_s" not in pairs or pairs.empty:  # 0.1.0 stored no such times
        return
    delivered = pairs[pairs["cause"] == ""]
    detail = f"{len(delivered):,} of {len(pairs):,} delivered"
    if (took_s := (delivered["end_time_s"] - delivered["start_time_s"]).median()) > 0:
        detail += f", in a median of {duration(took_s)}"
    yield Phase("Transfers", pairs["start_time_s"].min(), pairs["end_time_s"].max(), detail)


def _turnover(events: pd.DataFrame | None) -> Iterator[Phase]:
    for event, name in _COMINGS_AND_GOINGS.items():
        if events is not None and len(times_s := events.loc[events["event"] == event, "time_s"]):
            yield Phase(name, times_s.min(), times_s.max(), _plural(len(times_s), "user"), True)


def _interference(sources: list[Interferer], end_s: float) -> Iterator[Phase]:
    together = defaultdict(list)
    for each in sources:
        together[each.start_s, end_s if each.end_s is None else each.end_s].append(each)
    for times_s, some in together.items():
        powers = sorted({each.power_dbm for each in some})
        power = " to ".join(f"{dbm:.4g}" for dbm in dict.fromkeys([powers[0], powers[-1]]))
        channels = {each.subchannel for each in some}
        band = "every subchannel" if None in channels else _plural(len(channels), "subchannel")
        if len(some) > 1:
            yield Phase("Interferers", *times_s, f"{len(some):,} at {power} dBm, on {band}", True)
        else:
            (one,) = some
            band = band if one.subchannel is None else f"subchannel {one.subchannel}"
            place = f"({one.x_m:.4g} m, {one.y_m:.4g} m)"
            yield Phase("Interferer", *times_s, f"{power} dBm on {band}, at {place}", True)


def _fault(fault: ScriptedFault, end_s: float) -> Phase:
    at_s = fault.at_s
    if labels := fault.partition:
        names = ", ".join(map(str, labels))
        who = _plural(len(labels), "user") if len(labels) > _MOST_NAMES else names
        until_s = end_s if fault.until_s is None else fault.until_s
        return Phase("Partition", at_s, until_s, f"{who} cut off from the others", True)
    if fault.drop is None:
        return Phase("Scripted crash", at_s, at_s, f"user {fault.crash}", True)
    return Phase("Scripted loss", at_s, at_s, f"{fault.drop} number {fault.nth} from here on", True)


def _few(rows: list[Phase], name: str) -> list[Phase]:
    if len(rows) <= _MOST_ROWS:
        return rows
    rest = rows[_MOST_ROWS - 1 :]
    span_s = min(row.from_s for row in rest), max(row.until_s for row in rest)
    return [*rows[: _MOST_ROWS - 1], Phase(name, *span_s, f"at {len(rest):,} other times", True)]


def _plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"

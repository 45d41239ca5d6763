"""What a round's users do not decide: the region, outside transmitters and scripted faults."""

import json
from typing import Any

import numpy as np
import pandas as pd

from d2dsim.arrays import Floats
from d2dsim.network.region import Disk, region_of
from d2dsim.report.events import nanoseconds
from d2dsim.scenario.access import Interferer
from d2dsim.scenario.channel import OVER_THE_AIR
from d2dsim.scenario.model import Scenario
from d2dsim.scenario.network import REGIONS


def region(scenario: Scenario, origin_m: Floats) -> dict[str, Any] | None:
    """The outline, as left, bottom, right and top from the map's origin."""
    if scenario.network.kind not in REGIONS:
        return None
    area = region_of(scenario.network)
    middle_m, half_m = area.centre_m - origin_m, np.array([area.width_m, area.height_m]) / 2
    return {
        "bounds": np.r_[middle_m - half_m, middle_m + half_m],
        "round": isinstance(area, Disk),
        "wraps": bool(area.wrap_m),
    }


def interferers(scenario: Scenario, emissions: list[str]) -> list[Interferer]:
    """The scenario's, and those that the trace's `emit` rows describe."""
    if not OVER_THE_AIR & {scenario.channel.handshake, scenario.channel.sharing}:
        return []
    return [*scenario.radio.interferers, *(Interferer(**json.loads(text)) for text in emissions)]


def transmitters(sources: list[Interferer], origin_m: Floats) -> list[dict[str, Any]]:
    """A marker for each place, with the times at which something sends from there."""
    table = pd.DataFrame(
        [each.model_dump() for each in sources], columns=[*Interferer.model_fields]
    )
    return [
        {
            "x": round(own["x_m"].iloc[0] - origin_m[0], 3),
            "y": round(own["y_m"].iloc[0] - origin_m[1], 3),
            "from": nanoseconds(own["start_s"]),
            "until": nanoseconds(own["end_s"].astype(float)),
        }
        for _, own in table.groupby(["x_m", "y_m"], sort=False)
    ]


def partitions(scenario: Scenario, labels: list[str]) -> list[dict[str, Any]]:
    """Who is cut off from the others, and when."""
    places = {label: user for user, label in enumerate(labels)}
    found = []
    for fault in scenario.faults.script:
        if users := [places[str(each)] for each in fault.partition or () if str(each) in places]:
            from_ns, until_ns = nanoseconds(pd.Series([fault.at_s, fault.until_s], dtype=float))
            found.append({"users": users, "from": from_ns, "until": until_ns})
    return found

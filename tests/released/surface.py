"""What a program can rely on, as plain data, so that one release's can be held against another's.

Run under a release, this file records it: `python tests/released/surface.py`.
"""

import hashlib
import inspect
import json
import math
import statistics
import sys
from pathlib import Path

from typer.main import get_command

import d2dsim
from d2dsim.cli import app
from d2dsim.scenario.explain import walk

DISK = {"network.users": 400, "network.radius_m": 200}
SMALL = {"network.users": 120, "network.radius_m": 110}
LOSSLESS = {"channel.handshake": "abstract", "channel.sharing": "perfect"}
WALKING = {"rounds.count": 3, "rounds.mode": "waypoint"}

# A seed keeps these results exactly.
EXACT = {
    "disk": DISK | LOSSLESS,
    "hash": DISK | LOSSLESS | {"protocol.tie_break": "hash", "network.range_m": 40},
    "degree": DISK | LOSSLESS | {"protocol.tie_break": "degree"},
    "augmenting": DISK | LOSSLESS | {"protocol.name": "augmenting", "rounds.length_s": 0.5},
    "capacity": DISK | LOSSLESS | {"protocol.capacity": 3},
    "jitter": DISK | LOSSLESS | {"channel.jitter_ms": 3, "protocol.start_window_ms": 5},
    "discovery": DISK | LOSSLESS | {"discovery.beacons": 1, "discovery.period_ms": 20},
    "waypoint": DISK | LOSSLESS | WALKING | {"market": {}, "rounds.length_s": 1},
    "simple": DISK | LOSSLESS | {"channel.sharing": "simple"},
    "grid": {"network.kind": "grid", "network.side": 20, "network.ids": "shuffled"},
    "gnp": {"network.kind": "gnp", "network.users": 500, "weights.distribution": "pareto"},
}
# These keep their distribution.
SAMPLED = {
    "radio": DISK,
    "far": SMALL | {"network.range_m": 45},
    "two users": {"network.users": 2, "network.radius_m": 5},
    "loss": DISK | LOSSLESS | {"channel.loss": 0.3, "channel.duplication": 0.1},
    "quiet": DISK | {"sharing.subchannel": "quiet", "network.range_m": 25},
    "packets": DISK | {"sharing.packets": 6, "sharing.packets_needed": 5, "sharing.retries": 1},
    "shadowing": DISK | {"radio.shadowing_db": 6, "radio.fading": "rician"},
    "discovery": DISK | {"discovery.beacons": 2},
    "wifi": SMALL | {"radio.preset": "wifi"},
    "sidelink": SMALL | {"radio.preset": "sidelink"},
    "augmenting": SMALL | {"protocol.name": "augmenting"},
    "market": SMALL | WALKING | {"market": {}, "rounds.length_s": 2},
}
FIGURES = (
    "matched_welfare", "delivered_welfare", "termination_time_s", "receptions", "retransmissions",
    "handshake_energy_j", "sharing_energy_j",
)  # fmt: skip
RECORDED_SEEDS = range(1000, 1060)


def simulate(keys, **options):
    return d2dsim.simulate(d2dsim.Scenario().replace(keys), **options)


def signatures():
    found = {name: getattr(d2dsim, name) for name in d2dsim.__all__}
    found |= {f"theory.{name}": getattr(d2dsim.theory, name) for name in d2dsim.theory.__all__}
    for owner in ("Protocol", "Result", "Scenario"):
        own = (name for name in vars(found[owner]) if not name.startswith(("_", "model_")))
        found |= {f"{owner}.{name}": getattr(found[owner], name) for name in own}
    return {
        name: [
            [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
            for p in inspect.signature(thing).parameters.values()
            if not p.name.startswith("_")
        ]
        if inspect.isfunction(thing) or inspect.ismethod(thing)
        else []
        for name, thing in found.items()
        if name != "Scenario.dependent_defaults"
    }


def flags():
    return {
        name: sorted(flag for param in command.params for flag in param.opts if flag[0] == "-")
        for name, command in get_command(app).commands.items()
    }


def defaults():
    return {
        dotted: default
        for dotted, table, name in walk(d2dsim.Scenario)
        if isinstance(default := table.model_fields[name].default, str | int | float | None)
        and dotted != "format_version"
    }


def columns():
    keys = {"rounds.count": 2, "rounds.mean_stay_s": 9, "discovery": {}, "market": {}}
    result = simulate(SMALL | keys, optimum=True, trace=True)
    tables = ("summary", "users", "links", "pairs", "rounds", "trace")
    return {name: list(getattr(result, name)) for name in tables}


def exact(keys):
    result = simulate(keys | {"seed": 7})
    tables = {
        "users": ["user", "x_m", "y_m", "state", "decision_time_s", "messages_sent", "welfare"],
        "links": ["u", "v", "weight", "rank"],
        "pairs": ["u", "v", "delivered", "welfare"],
    }
    texts = {
        name: getattr(result, name)[kept].to_csv(float_format="%.7g", lineterminator="\n")
        for name, kept in tables.items()
    }
    found = {name: hashlib.sha256(text.encode()).hexdigest()[:16] for name, text in texts.items()}
    return found | {name: result.summary[name] for name in ("messages", "termination_time_s")}


def sampled(keys, seeds):
    """The mean and the standard deviation of each figure."""
    runs = [simulate(keys | {"seed": seed}).summary for seed in seeds]
    values = {name: [run[name] or 0 for run in runs] for name in FIGURES}
    values["messages"] = [run["messages"]["total"] for run in runs]
    return {name: [math.fsum(v) / len(v), statistics.stdev(v)] for name, v in values.items()}


def replication_seeds():
    line = d2dsim.Scenario(seed=5, network={"kind": "line", "users": 4})
    return d2dsim.sweep(line, replications=3, workers=1).runs.seed.tolist()


if __name__ == "__main__":
    record = {
        "signatures": signatures(),
        "flags": flags(),
        "defaults": defaults(),
        "columns": columns(),
        "replication_seeds": replication_seeds(),
        "exact": {name: exact(keys) for name, keys in EXACT.items()},
        "sampled": {name: sampled(keys, RECORDED_SEEDS) for name, keys in SAMPLED.items()},
    }
    lines = (
        f" {json.dumps(part)}: {{\n"
        + ",\n".join(f"  {json.dumps(name)}: {json.dumps(item)}" for name, item in value.items())
        + "\n }"
        if isinstance(value, dict)
        else f" {json.dumps(part)}: {json.dumps(value)}"
        for part, value in record.items()
    )
    path = Path(__file__).with_name(f"{d2dsim.__version__}.json")
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")
    print(f"Wrote {path}", file=sys.stderr)

"""Runs d2dsim and its peers on the same network, each in a process of its own."""

import json
import math
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import d2dsim

HERE = Path(__file__).resolve().parent
PEER_PYTHON = HERE.parent / ".venv-peers" / "bin" / "python"
PEERS = {
    "plain SimPy": [PEER_PYTHON, HERE / "peers" / "plain_simpy.py"],
    "wsnsimpy": [PEER_PYTHON, HERE / "peers" / "with_wsnsimpy.py"],
    "PyDistSim": [PEER_PYTHON, HERE / "peers" / "with_pydistsim.py"],
    "ns-3": [HERE / "build" / "handshake"],
}
RELEASED = HERE / "build" / "0.1.0"  # its package, which `make peers` takes from the history
LOSSLESS = {"channel.handshake": "abstract", "channel.sharing": "perfect"}
# The radio and the timers of peers/handshake.cc.
LIKE_NS3 = {
    "radio.preset": "wifi",
    "radio.fading": "none",
    "channel.sharing": "perfect",
    "protocol.timeout_ms": 20,
    "protocol.backoff_doublings": 0,
    "protocol.start_window_ms": 10,
}


def disk(users: int, range_m: float = 30, density: float = 1) -> dict[str, Any]:
    """Scenario keys for a disk at a multiple of the paper's density."""
    radius_m = 1000 * math.sqrt(users / 10_000 / density)
    return {"network.users": users, "network.radius_m": radius_m, "network.range_m": range_m}


def environment(released: bool) -> dict[str, str]:
    """In which `import d2dsim` gives 0.1.0, or this checkout."""
    if released and not RELEASED.exists():
        sys.exit(f"{RELEASED} is missing; `make peers` sets the peers up")
    return os.environ | ({"PYTHONPATH": str(RELEASED)} if released else {})


def run_d2dsim(keys: dict[str, Any], released: bool = False) -> dict[str, Any]:
    """Time one `simulate`, after imports: see timed.py."""
    return _json_of([sys.executable, HERE / "timed.py", json.dumps(keys)], released)


def run_bare_simpy(processes: int, wakes: int) -> dict[str, Any]:
    return _json_of([PEER_PYTHON, HERE / "peers" / "bare_simpy.py", str(processes), str(wakes)])


def run_peer(name: str, keys: dict[str, Any], *options: str) -> dict[str, Any]:
    """Give a peer the positions and weights of this scenario."""
    result = d2dsim.simulate(d2dsim.Scenario().replace(_network_keys(keys) | LOSSLESS))
    with tempfile.TemporaryDirectory() as folder:
        users, links = Path(folder, "users.txt"), Path(folder, "links.txt")
        result.users[["x_m", "y_m"]].to_csv(users, sep=" ", header=False, index=False)
        result.links[["u", "v", "weight"]].to_csv(links, sep=" ", header=False, index=False)
        range_option = f"--range-m={result.scenario.network.range_m}"
        found = _json_of([*PEERS[name], users, links, range_option, *options])
    weight = dict(
        zip(zip(result.links.u, result.links.v, strict=True), result.links.weight, strict=True)
    )
    return found | {"welfare": sum(weight[u, v] for u, v in found["pairs"])}


def _network_keys(keys: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in keys.items() if key.startswith(("network.", "seed"))}


def _json_of(command: list[Any], released: bool = False) -> dict[str, Any]:
    if not Path(command[0]).exists():
        sys.exit(f"{command[0]} is missing; `make peers` sets the peers up")
    return json.loads(subprocess.check_output(command, env=environment(released)))

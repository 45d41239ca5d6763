"""What the paper does not ask: the cost of the handshake with jitter, loss and contention."""

from collections.abc import Mapping

from d2dsim.plot.claims import Panel, Points
from d2dsim.stats import Estimate, mean_interval
from d2dsim.timing_study.growth import growth
from d2dsim.validation import measurements
from d2dsim.validation.cases import Case, disk
from d2dsim.validation.evidence import Measured, listed, shown
from d2dsim.validation.runner import Runner
from d2dsim.validation.timing import by_size

_RANGE_M = 20
_TIME, _MESSAGES = "Termination time (ms)", "Messages per user"
_WELFARE = "Welfare over Algorithm 1's"


def jitter(runner: Runner) -> Measured:
    levels = {f"jitter up to {ms} ms": {"channel.jitter_ms": ms} for ms in (1, 4)}
    return _against_size(runner, {"no jitter": {}} | levels)


def loss(runner: Runner) -> Measured:
    levels = {f"{share:.0%} loss": {"channel.loss": share} for share in (0.1, 0.3, 0.5)}
    return _against_size(runner, {"no loss": {}} | levels)


def contention(runner: Runner) -> Measured:
    radios: dict[str, Case] = {
        "slotted, 10 subchannels": {"radio.subchannels": 10},
        "slotted, 1 subchannel": {"radio.subchannels": 1},
        "Wi-Fi CSMA": {"radio.preset": "wifi"},
    }
    by_radio = {"channel.handshake": "radio"}
    return _against_size(runner, {name: radio | by_radio for name, radio in radios.items()})


def _against_size(runner: Runner, levels: Mapping[str, Case]) -> Measured:
    sizes, count = runner.sample_sizes.harsh
    series: dict[str, dict[str, list[Estimate]]] = {_TIME: {}, _MESSAGES: {}, _WELFARE: {}}
    numbers: dict[str, Estimate | float] = {}
    parts = []
    for name, level in levels.items():
        runs = runner.repeat(
            measurements.protocol, {n: disk(n, _RANGE_M) | level for n in sizes}, count
        )
        time_ms = 1000 * by_size(runs, "termination_time_s")
        series[_TIME][name] = [mean_interval(column) for column in time_ms.T]
        series[_MESSAGES][name] = [each.per_user("messages") for each in runs.values()]
        series[_WELFARE][name] = [
            e.ratio("matched_welfare", "greedy_welfare") for e in runs.values()
        ]
        numbers[f"{name}: exponent of the termination time"] = growth(sizes, time_ms).exponent
        for quantity, by_level in series.items():
            ys = zip(sizes, by_level[name], strict=True)
            numbers |= {f"{name}, {n:,} users: {quantity}": y for n, y in ys}
        parts.append(
            f"{name}: {shown(series[_TIME][name][-1], '.0f')} ms, "
            f"{shown(series[_MESSAGES][name][-1], '.2f')} messages a user, "
            f"{series[_WELFARE][name][-1].value:.1%} of the welfare"
        )
    charts = [
        Panel(
            "Users",
            quantity,
            [Points(name, sizes, ys, i, True) for i, (name, ys) in enumerate(by_level.items())],
            log="x",
        )
        for quantity, by_level in series.items()
    ]
    return Measured(
        f"On a disk of {sizes[-1]:,} users, at the paper's density and a range of {_RANGE_M} m, "
        f"with {listed(parts)}.",
        numbers,
        charts,
    )

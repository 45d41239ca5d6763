"""The claim that, once transfers can fail, a longer range is not always better."""

import itertools

from d2dsim.plot.claims import Panel, Points
from d2dsim.stats import Estimate, mean_interval
from d2dsim.validation import measurements
from d2dsim.validation.cases import disk
from d2dsim.validation.evidence import Finding, Measured, above, below, named, shown
from d2dsim.validation.runner import Runner

_RANGES_M = (5, 10, 15, 20, 30, 50)


def range_tradeoff(runner: Runner) -> Finding:
    users, count = runner.sample_sizes.disk
    cases = {m: disk(users, m) | {"channel.sharing": "radio"} for m in _RANGES_M}
    runs = runner.repeat(measurements.protocol, cases, count)
    matched = {m: each.per_user() for m, each in runs.items()}
    delivered = {m: each.per_user("delivered_welfare") for m, each in runs.items()}
    shortest, *_, longest = _RANGES_M
    best = max(delivered, key=delivered.__getitem__)
    measured = Measured(
        f"With {users:,} users at the paper's density and the default radio, delivered welfare per "
        f"user is {shown(delivered[shortest], '.3f')} at {shortest} m, at most "
        f"{shown(delivered[best], '.3f')} at {best} m, and {shown(delivered[longest], '.3f')} at "
        f"{longest} m. Without failures it reaches {shown(matched[longest], '.3f')}.",
        named("matched per user", {f"{m} m": each for m, each in matched.items()})
        | named("delivered per user", {f"{m} m": each for m, each in delivered.items()}),
        [
            Panel(
                "Range (m)",
                "Welfare per user",
                [
                    Points("without failures", _RANGES_M, list(matched.values()), 0, joined=True),
                    Points("with failures", _RANGES_M, list(delivered.values()), 1, joined=True),
                ],
            )
        ],
    )

    def gain(name: str, from_m: int, to_m: int) -> Estimate:
        return mean_interval(runs[to_m][name] - runs[from_m][name])

    if not all(above(gain("delivered_welfare", end, best), 0) for end in (shortest, longest)):
        reason = "No range delivers clearly more than both the shortest and the longest."
        return Finding("fails", reason, measured)
    reason = f"A range of {best} m delivers clearly more than both {shortest} m and {longest} m"
    if any(below(gain("matched_welfare", *step), 0) for step in itertools.pairwise(_RANGES_M)):
        return Finding(
            "conditional", f"{reason}, but welfare falls without failures too.", measured
        )
    reason += (
        ", while welfare without failures never falls. Where the peak lies depends on the radio."
    )
    return Finding("holds", reason, measured)

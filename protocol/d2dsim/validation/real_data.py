"""The claim that G(n, d/n) approximates real users."""

from d2dsim.plot.claims import Panel, Points
from d2dsim.stats import Estimate
from d2dsim.validation import measurements
from d2dsim.validation.cases import Case
from d2dsim.validation.evidence import Finding, Measured, agrees, listed, named, shown
from d2dsim.validation.runner import Runner, Runs

CLOSE = 0.05  # the paper says "approximates well", and gives no figure
_ENOUGH_USERS = 20_000  # in one run; more users than this are run less often


def real_data(runner: Runner) -> Finding:
    if runner.data is None:
        reason = "It needs real users: give a scenario that reads them with --data."
        return Finding("not-run", reason, Measured("Nothing."))
    cases: dict[str, Case] = {
        f"{range_m:g} m" if range_m else "all links": {"network.range_m": range_m}
        for range_m in runner.data.ranges_m
    }
    count = max(4, int(runner.sample_sizes.data_runs * min(1, _ENOUGH_USERS / runner.data.users)))
    runs = runner.repeat(measurements.against_tree, cases, count, runner.data.scenario)
    if not all(each["matched_welfare"].any() for each in runs.values()):
        reason = "Nothing of any worth was matched, so there is nothing to compare."
        return Finding("not-run", reason, Measured("No welfare."))

    degree = {name: float(each["mean_degree"].mean()) for name, each in runs.items()}
    welfare = {name: each.per_user() for name, each in runs.items()}
    tree = {name: each.per_user("tree_welfare") for name, each in runs.items()}
    limit = {name: each.per_user("limit_welfare") for name, each in runs.items()}
    error = {name: _error(each, "tree_welfare") for name, each in runs.items()}
    limit_error = {name: _error(each, "limit_welfare") for name, each in runs.items()}
    degrees, (*_, longest) = list(degree.values()), runs
    measured = Measured(
        "The paper's tree formula is off by "
        + listed(f"{shown(error[n], '+.1%')} at d = {degree[n]:.3g} ({n})" for n in runs)
        + f". At the last, the exact limit of G(n, d/n) is off by "
        f"{shown(limit_error[longest], '+.1%')}. {runner.data.provenance}",
        named("mean degree", degree)
        | named("welfare per user", welfare)
        | named("error of the tree formula", error)
        | named("error of the exact limit", limit_error),
        [
            Panel(
                "Mean degree d",
                "Welfare per user",
                [
                    Points("G(n, d/n), tree formula", degrees, list(tree.values()), 2, joined=True),
                    Points("G(n, d/n), exact limit", degrees, list(limit.values()), 1, joined=True),
                    Points("protocol, on the data", degrees, list(welfare.values())),
                ],
                log="x",
            )
        ],
        runner.data.warnings,
    )

    far = [name for name in runs if not agrees(error[name], 0, CLOSE)]
    if not far:
        return Finding("holds", "The error is not clearly over 5% at any range.", measured)
    if longest in far:
        reason = f"The error is clearly over 5% even at the largest d, {degree[longest]:.3g}."
        return Finding("fails", reason, measured)
    reason = (
        f"The error is {error[longest].value:+.1%} at d = {degree[longest]:.3g}, but clearly "
        f"over 5% at d = {', '.join(f'{degree[each]:.3g}' for each in far)}."
    )
    return Finding("conditional", reason, measured)


def _error(runs: Runs, predicted: str) -> Estimate:
    return Estimate(*(each - 1 for each in runs.ratio(predicted, "matched_welfare")))

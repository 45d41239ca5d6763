"""A fit as scenario lines, as JSON and as a table."""

from typing import Any

from d2dsim.calibration.fit import Estimate, Fit
from d2dsim.errors import InputError

_NAMES = ("exponent", "rx_power_at_1m_dbm", "shadowing_db", "decorrelation_m")


def scenario_lines(fit: Fit, tx_power_dbm: float) -> str:
    """The `[radio]` table under which a run has the fitted mean powers."""
    loss_db = tx_power_dbm - fit.rx_power_at_1m_dbm.value
    if not 0 <= loss_db <= 300:
        raise InputError(
            f"the power at 1 m would be {fit.rx_power_at_1m_dbm.value:+.1f} dBm, of "
            f"{tx_power_dbm:g} dBm sent. Give --tx-power-dbm, and check that the powers are in dBm "
            "and the positions in metres"
        )
    lines = [
        "[radio]",
        'path_loss = "log-distance"',
        f"tx_power_dbm = {tx_power_dbm:g}",
        f"loss_at_1m_db = {loss_db:.2f}",
        f"exponent = {fit.exponent.value:.4g}",
        f"shadowing_db = {fit.shadowing_db.value:.2f}",
    ]
    if fit.decorrelation_m:
        lines.append(f"decorrelation_m = {fit.decorrelation_m.value:.3g}")
    return "\n".join(lines) + "\n"


def as_json(fit: Fit, tx_power_dbm: float) -> dict[str, Any]:
    """Each estimate as NAME, NAME_ci_low and NAME_ci_high."""
    document: dict[str, Any] = {}
    for name in _NAMES:
        keys = name, f"{name}_ci_low", f"{name}_ci_high"
        document |= zip(keys, getattr(fit, name) or (None, None, None), strict=True)
    return document | {
        "users": fit.users,
        "links": fit.links,
        "shortest_link_m": fit.distance_m[0],
        "longest_link_m": fit.distance_m[1],
        "dimensions": fit.dimensions,
        "scenario": scenario_lines(fit, tx_power_dbm),
        "warnings": fit.warnings,
    }


def as_table(fit: Fit, tx_power_dbm: float) -> str:
    """For a terminal, without the warnings."""
    shortest_m, longest_m = fit.distance_m
    heights = ", with heights" if fit.dimensions == 3 else ""
    return "\n".join(
        [
            f"{fit.links:,} links between {fit.users:,} users, from {shortest_m:.3g} to "
            f"{longest_m:.4g} m{heights}\n",
            f"{'':20}{'Estimate':>9}   95% interval",
            *(f"{name:20}{_cells(getattr(fit, name))}" for name in _NAMES),
            "",
            scenario_lines(fit, tx_power_dbm),
        ]
    )


def _cells(estimate: Estimate | None) -> str:
    if estimate is None:
        return f"{'none':>9}"
    return f"{estimate.value:9.2f}   {estimate.ci_low:.2f} to {estimate.ci_high:.2f}"

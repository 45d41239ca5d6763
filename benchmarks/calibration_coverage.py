"""How often `d2dsim calibrate`'s 95% intervals hold the truth, on made-up sites.

The shadowing is an exact normal field, made here by a Cholesky factor and not by the simulator.
"""

import numpy as np

from d2dsim import InputError
from d2dsim.calibration.fit import fit_radio
from d2dsim.calibration.measurements import Measurements

SITES, SIDE_M, EXPONENT, AT_1M_DBM, SHADOWING_DB = 100, 100, 3.0, -40.0, 6.0
CASES = {  # users, decorrelation length in metres, each user's own offset in dB, a gateway or all
    "12 users, independent": (12, 0, 0, False),
    "60 users, independent": (60, 0, 0, False),
    "60 users, each with an offset of 3 dB": (60, 0, 3, False),
    "60 users and one gateway": (61, 0, 0, True),
    "60 users, correlated over 10 m": (60, 10, 0, False),
    "60 users, correlated over 30 m": (60, 30, 0, False),
}


def site(rng, users, length_m, offset_db, has_gateway) -> Measurements:
    places_m = rng.random((users, 2)) * SIDE_M
    apart_m = np.linalg.norm(places_m[:, None] - places_m, axis=2)
    alike = np.exp(-apart_m / length_m) if length_m else np.eye(users)
    factor = np.linalg.cholesky(alike)
    field = factor @ rng.normal(size=(users, users)) @ factor.T
    field = (field + field.T) / np.sqrt(2 * (1 + alike**2))
    offset = rng.normal(0, offset_db, users)
    shadow_db = field * (SHADOWING_DB**2 - 2 * offset_db**2) ** 0.5 + offset + offset[:, None]
    power_dbm = AT_1M_DBM - 10 * EXPONENT * np.log10(np.maximum(apart_m, 1)) + shadow_db
    u, v = np.triu_indices(users, 1)
    if has_gateway:
        u, v = u[u == 0], v[u == 0]
    return Measurements(places_m, u, v, np.column_stack([power_dbm[u, v]] * 2))


def main() -> None:
    print("| Site | Fitted | Exponent | Power at 1 m | Shadowing | Length given | Length |")
    print("|---" * 7 + "|")
    for name, case in CASES.items():
        rng, fits = np.random.default_rng(1), []
        for _ in range(SITES):
            try:
                fits.append(fit_radio(site(rng, *case)))
            except InputError:
                continue
        truths = {
            "exponent": EXPONENT,
            "rx_power_at_1m_dbm": AT_1M_DBM,
            "shadowing_db": SHADOWING_DB,
            "decorrelation_m": case[1],
        }
        cells = []
        for key, truth in truths.items():
            given = [estimate for fit in fits if (estimate := getattr(fit, key))]
            held = [low <= truth <= high for _, low, high in given]
            cells.append(f"{np.mean(held):.0%}" if truth and held else "")
        cells.insert(3, f"{len(given) / len(fits):.0%}")
        print(f"| {name} | {len(fits) / SITES:.0%} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()

"""Settings of the radio that can run, but are probably not what was meant."""

from collections.abc import Iterator

from d2dsim.scenario.model import Scenario
from d2dsim.scenario.usage import unrecorded


def radio_warnings(scenario: Scenario) -> Iterator[str]:
    """One warning for each such setting."""
    radio = unrecorded(scenario).radio
    if radio.error_curve and radio.fading != "none":
        yield (
            "radio.error_curve is read at each frame's faded SINR. If the curve already averages "
            'over fading, set radio.fading = "none", or fading counts twice.'
        )

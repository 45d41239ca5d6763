"""Settings that were changed but have no effect. They run, with a warning."""

from collections.abc import Iterator

from d2dsim.scenario.model import Scenario
from d2dsim.scenario.presets import PRESETS

_SLOTTED = ("slot_ms", "window_slots")
_CSMA = (
    "rate_bit_per_s", "frame_bytes", "cw_min", "cw_max", "mac_retries", "carrier_sense_dbm",
    "capture",
)  # fmt: skip


def unused_settings(scenario: Scenario) -> Iterator[str]:
    """One warning for each group of such settings."""
    preset = PRESETS.get(scenario.radio.preset or "", {})
    for table, names, chooser in _idle_groups(scenario):
        settings = getattr(scenario, table)
        changed = [
            f"{table}.{name}"
            for name in settings.changed(*names)
            if table != "radio" or getattr(settings, name) != preset.get(name)
        ]
        if changed:
            yield f"Without effect under this {chooser}: {', '.join(changed)}."


def _idle_groups(scenario: Scenario) -> Iterator[tuple[str, tuple[str, ...], str]]:
    """The table, its idle keys (none stands for all), and the key that makes them idle."""
    channel, radio = scenario.channel, scenario.radio
    if channel.handshake == "radio":
        link_keys = ("latency_ms", "jitter_ms", "loss", "duplication")
        yield "channel", link_keys, 'channel.handshake ("radio"; set it to "abstract")'
    if channel.sharing != "radio":
        yield "sharing", ("packets", "packets_needed", "retries", "subchannel"), "channel.sharing"
    if channel.sharing != "simple":
        yield "sharing", ("distance_scale_m", "nearby_m", "failure_per_pair"), "channel.sharing"
    if scenario.protocol.name in ("greedy", "link-aware", "any-free"):
        yield "protocol", ("passes", "options"), "protocol.name"
    if scenario.market:
        yield "weights", (), "[market], where a link is worth value less cost"

    by_signal = scenario.network.min_rx_power_dbm is not None
    if "radio" not in (channel.handshake, channel.sharing) and not by_signal:
        yield "radio", (), "[channel], which uses no radio"
        return
    if channel.handshake != "radio":
        yield "radio", ("access", *_SLOTTED, *_CSMA), "channel.handshake"
    else:
        yield "radio", _CSMA if radio.access == "slotted" else _SLOTTED, "radio.access"
    if radio.path_loss != "log-distance":
        yield "radio", ("exponent",), "radio.path_loss"
    if radio.path_loss not in ("indoor-office", "d2d-outdoor"):
        yield "radio", ("line_of_sight", "standard_shadowing"), "radio.path_loss"
    if radio.path_loss not in ("two-ray", "d2d-outdoor"):
        yield "radio", ("antenna_height_m",), "radio.path_loss"
    for fading, name in (("rician", "rician_k_db"), ("nakagami", "nakagami_m")):
        if radio.fading != fading:
            yield "radio", (name,), "radio.fading"

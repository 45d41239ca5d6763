"""What the rules under test can find out, and every way in which the answers can fall."""

from dataclasses import dataclass
from typing import Any

from d2dsim.checker.alarms import Timeline, Zone
from d2dsim.checker.errors import NeedsClock, TooLarge
from d2dsim.matching.port import Link, Message, Settings

MAX_CHOICES = 10_000  # in one step, and outcomes of one step

# A reading is a real number, so these few samples can show a flaw and cannot rule one out.
WAITS_S = (0.0001, 100.0)  # before a message
SIGNALS = ((-50.0, 30.0), (-90.0, 1.0))  # dBm, and dB over the threshold
LEVELS_DBM = (-110.0, -50.0)

CLOCK = "the clock: time_s()"
SIGNAL = "a message's power and SINR: rx_power_dbm(), sinr_db()"
SENSING = "the power on the subchannels: sense()"


@dataclass(frozen=True)
class Surroundings:
    """What a check takes from the scenario, beside the phones' settings."""

    radio: bool = False  # messages go over one
    when_paired: bool = False


class Phone:
    """Implements `matching.port.Driver`. A step is run again until `next_way` finds no other."""

    time: Zone | Timeline

    def __init__(
        self,
        links: dict[int, Link],
        receivers: set[int],
        settings: Settings,
        radio: bool,
        readings: set[str],
    ) -> None:
        """`readings` is where it notes what the rules took."""
        self.read_links = self.read_directions = False
        self.readings = readings
        self._links, self._receivers = links, receivers
        self._settings, self._radio = settings, radio
        self._script: list[tuple[int, int]] = []  # what came up, and of how many

    def begin_step(self, time: Zone | Timeline, may_be_later: bool) -> None:
        self.time, self._may_be_later = time, may_be_later
        self.words: list[str] = []
        self.faults = self._chosen = 0
        self._level_dbm: float | None = None

    def next_way(self) -> bool:
        script = self._script
        while script and script[-1][0] + 1 == script[-1][1]:
            script.pop()
        if script:
            script[-1] = (script[-1][0] + 1, script[-1][1])
        return bool(script)

    def choose(self, count: int) -> int:
        if self._chosen == len(self._script):
            if self._chosen >= MAX_CHOICES:
                raise TooLarge(f"one step calls toss() over {MAX_CHOICES:,} times")
            self._script.append((0, count))
        self._chosen += 1
        return self._script[self._chosen - 1][0]

    def pick(self, count: int) -> int:
        if count < 1:
            raise ValueError("toss() needs at least one option")
        chosen = self.choose(count)
        if count > 1:
            self.words.append(f"tosses option {chosen + 1} of {count}")
        return chosen

    def links(self, user: int) -> dict[int, Link]:
        self.read_links = True
        return dict(self._links)

    def in_range(self, user: int, other: int) -> bool:
        return other in self._links

    def sends_to(self, user: int, partner: int) -> bool:
        self.read_directions = True
        return partner in self._receivers

    def subchannels(self) -> int | None:
        return self._settings.subchannels

    def time_s(self) -> float:
        self.readings.add(CLOCK)
        if not isinstance(self.time, Timeline):
            raise NeedsClock
        if self._may_be_later:
            self.time = self.time.after(round(WAITS_S[self.choose(len(WAITS_S))] * 1e9))
            self._may_be_later = False
        if (words := f"reads {self.time.now_ns / 1e9:.9g} s on its clock") not in self.words:
            self.words.append(words)
        return self.time.now_ns / 1e9

    def measured(self, user: int, message: Message) -> Any:
        self.readings.add(SIGNAL)
        if self._radio and message._measured is None:
            power_dbm, margin_db = SIGNALS[self.choose(len(SIGNALS))]
            sinr_db = (self._settings.sinr_threshold_db or 0.0) + margin_db
            # It stays with the user's own copy of the message, which may be kept and asked again.
            message._measured = (power_dbm, sinr_db)  # type: ignore[assignment]
            self.words.append(f"measures {power_dbm:g} dBm and an SINR of {sinr_db:g} dB")
        return message._measured

    def sense(self, user: int) -> tuple[float, ...] | None:
        self.readings.add(SENSING)
        if not self._radio:
            return None
        if self._level_dbm is None:
            self._level_dbm = LEVELS_DBM[self.choose(len(LEVELS_DBM))]
            self.words.append(f"senses {self._level_dbm:g} dBm")
        return (self._level_dbm,) * (self._settings.subchannels or 1)

"""The constants of `adaptive`: one set, for every radio and every range."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Tuning:
    # The survey.
    probes: int = 3  # from each user, one in each period of a timeout's length
    least_chance: float = 0.2  # a link below it is given up, unless it is the user's strongest
    shortlist: int = 20  # links that a user tries, which keeps its HELLO short
    regard: float = 0.6  # how much of what its ends forgo is taken off a link's score

    # The power.
    margin_db: float = 22.0  # over the threshold and the background: up to here, full power
    power_slope: float = 0.5  # the share of any further margin that is given up

    # The rehearsal.
    pairing_periods: int = 20  # from the end of the survey to the first turn
    turns: int = 18  # each of two slots
    entry_turns: int = 16  # every pair has entered by then
    entry_scale: float = 3.0  # about how many neighbours are stronger than a user's partner
    memory: float = 0.5  # the weight that a reading keeps from one turn to the next
    move_chance: float = 0.8  # below 1, so that two pairs do not dodge in step for ever
    move_factor: float = 1.5  # how much quieter another subchannel must be
    echo_weight: float = 1.0  # of the harm that a pair does, against the harm that it suffers

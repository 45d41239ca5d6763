"""How far a check goes."""

from dataclasses import dataclass, field, replace

from d2dsim.checker.phone import Surroundings
from d2dsim.matching.port import Settings

MAX_USERS = 5  # six have over a billion orders of their links
MAX_STATES = 2_000_000

# Where the rules take readings no pass is possible, and the search only looks for a violation.
SAMPLED_USERS = 3
SAMPLED_STATES = 20_000

# A protocol's size is its number of states on a line of four users, with one fault.
SMALL_STATES = 3_000
MEDIUM_STATES = 20_000


@dataclass(frozen=True)
class Bounds:
    faults: int = 0  # losses, duplicates and early timeouts in one run
    batch: int = 1  # messages handed to one call of `receive`
    retries: int | None = 0  # every limit from 0 to this is tried; None: no limit but "unlimited"
    all_ids: bool = False  # every numbering of the users, rather than one for each network
    all_directions: bool = False  # of the data on each link, rather than two for each network

    @property
    def limits(self) -> range:
        """The finite values of max_retries that are tried."""
        return range(0 if self.retries is None else self.retries + 1)


@dataclass(frozen=True)
class Group:
    """The networks of one size, and their bounds."""

    users: int
    links: range
    bounds: Bounds


def default_groups(most_users: int, size: int) -> list[Group]:
    """The larger the protocol, the narrower the bounds. They are fixed before the search."""
    wide = Bounds(faults=2, batch=2, retries=1, all_directions=True)
    if size <= SMALL_STATES:
        three, trees, others = wide, Bounds(faults=1, all_ids=True), Bounds(faults=1)
    elif size <= MEDIUM_STATES:
        three, trees, others = Bounds(faults=1, batch=2), Bounds(faults=1), Bounds()
    else:
        three, trees, others = Bounds(faults=1), Bounds(), Bounds(retries=None)
    three = replace(three, all_directions=True)
    groups = [
        Group(1, range(1), wide),
        Group(2, range(1, 2), wide),
        Group(3, range(2, 4), three),
        Group(4, range(3, 4), trees),
        Group(4, range(4, 7), others),
        Group(5, range(4, 11), Bounds()),
    ]
    return [group for group in groups if group.users <= most_users]


@dataclass(frozen=True)
class Conditions:
    """One channel, and the settings that phones have on it."""

    settings: Settings
    bounds: Bounds
    surroundings: Surroundings = field(default_factory=Surroundings)

    @property
    def gives_up(self) -> bool:
        return not self.settings.reliable and self.settings.max_retries is not None

    def __str__(self) -> str:
        if self.settings.reliable:
            return "no loss"
        limit = self.settings.max_retries
        return f"lossy, max_retries = {'unlimited' if limit is None else limit}"


def conditions(settings: Settings, bounds: Bounds, surroundings: Surroundings) -> list[Conditions]:
    """The channels to try, the most forgiving first."""
    limits = [None, *bounds.limits]
    lossy = [replace(settings, reliable=False, max_retries=limit) for limit in limits]
    every = (replace(settings, reliable=True), *lossy)
    return [Conditions(each, bounds, surroundings) for each in every]

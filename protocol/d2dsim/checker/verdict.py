"""What a check found, and exactly what it covered."""

from dataclasses import asdict, dataclass, field
from typing import Any

from d2dsim.checker.bounds import Group
from d2dsim.checker.cases import LIGHTEST, TIED_WEIGHTS, Weights
from d2dsim.checker.counterexample import Witness
from d2dsim.checker.parts import Part
from d2dsim.version import FORMAT_VERSION, __version__


@dataclass(frozen=True)
class Coverage:
    """A group that was searched to its end, on every channel."""

    group: Group
    graphs: int
    states: int


@dataclass(frozen=True)
class Stop:
    """Where the check ended early: at a violation or, without one, at a limit."""

    weights: Weights
    channel: str
    senders: list[int]  # of each link's data, where that matters
    violation: Witness | None = None
    limit: str | None = None


@dataclass
class Outcome:
    """What some searches came to."""

    states: int = 0
    read_links: bool = False
    read_directions: bool = False
    readings: set[str] = field(default_factory=set)  # of which only samples were tried
    first_reading: Stop | None = None
    stop: Stop | None = None

    def add(self, other: "Outcome") -> None:
        self.states += other.states
        self.read_links |= other.read_links
        self.read_directions |= other.read_directions
        self.readings |= other.readings
        self.first_reading = self.first_reading or other.first_reading
        self.stop = self.stop or other.stop


@dataclass
class Verdict:
    protocol: str
    properties: list[str]
    part: Part
    sharing_start: str | None  # for rules that hear of their transfers
    covered: list[Coverage] = field(default_factory=list)
    graphs: int = 0  # with the group in which the check stopped
    found: Outcome = field(default_factory=Outcome)

    @property
    def stop(self) -> Stop | None:
        """Why this is no pass."""
        return self.found.stop or self.found.first_reading

    @property
    def unexplored(self) -> list[str]:
        """What the protocol does that no bounds would cover."""
        return [*self.part.left_out, *sorted(self.found.readings)]

    @property
    def title(self) -> str:
        return f"{self.part.name} of {self.protocol}" if self.part.name else self.protocol

    @property
    def outcome(self) -> str:
        if self.stop is None:
            return "passed"
        return "failed" if self.stop.violation else "incomplete"

    def gaps(self) -> list[str]:
        """What lies outside the bounds that were covered."""
        groups = [coverage.group for coverage in self.covered]
        most = max((group.users for group in groups), default=0)
        gaps = [
            *self.unexplored,
            f"networks of more than {most} users, and runs beyond the bounds in the table"
            if most
            else "every network: none was searched to the end",
            "crashes, deadlines, and messages from users who are not known neighbours",
        ]
        if self.sharing_start == "together":
            gaps.append(
                'sharing.start = "when-paired", and transfers while messages are on their way'
            )
        elif self.sharing_start:
            gaps.append('sharing.start = "together"')
        if self.found.read_directions and not all(group.bounds.all_directions for group in groups):
            gaps.append(
                "where the table has two directions, any but the lower ID sending on every link, "
                "or the higher"
            )
        if self.found.read_links:
            gaps.append(
                f"weights other than {LIGHTEST}, {LIGHTEST + 1}, {LIGHTEST + 2}, ... in every "
                f"order and {' or '.join(map(str, TIED_WEIGHTS))} in every pattern, and lengths "
                "other than the range over the root of the weight: this protocol reads links()"
            )
        return gaps

    def document(self) -> dict[str, Any]:
        """For JSON. `violations` is null where the search could not tell."""
        stop = self.stop
        found: dict[str, Any] = {
            "format_version": FORMAT_VERSION,
            "version": __version__,
            "protocol": self.title,
            "outcome": self.outcome,
            "graphs": self.graphs,
            "states": self.found.states,
            "violations": {"passed": 0, "failed": 1}.get(self.outcome),
            "properties": self.properties,
            "covered": [
                {"users": each.group.users, "links": list(each.group.links)}
                | asdict(each.group.bounds)
                | {"graphs": each.graphs, "states": each.states}
                for each in self.covered
            ],
            "not_covered": self.gaps(),
            "unexplored": self.unexplored,
        }
        if stop:
            links = [{"u": u, "v": v, "weight": weight} for (u, v), weight in stop.weights.items()]
            for link, sender in zip(links, stop.senders, strict=False):
                link["sender"] = sender
            place = {"links": links, "channel": stop.channel}
            if shown := stop.violation:
                found["counterexample"] = place | {
                    "property": shown.flaw.name,
                    "message": shown.flaw.message,
                    "events": shown.events,
                    "shortest": shown.shortest,
                    "then": shown.then,
                }
            else:
                found["stopped"] = place | {"reason": stop.limit or _NO_LAST_VALUE}
        return found

    def table(self) -> list[tuple[str, ...]]:
        """The header, and a row for each group that was covered."""
        header = ("Users", "Links", "Networks", "IDs", "Faults", "Batch", "Retries", "States")
        rows = [
            (
                str(each.group.users),
                " to ".join(map(str, sorted({each.group.links[0], each.group.links[-1]}))),
                f"{each.graphs:,}",
                "all" if bounds.all_ids else "one",
                str(bounds.faults),
                str(bounds.batch),
                ", ".join([*map(str, bounds.limits), "unlimited"]),
                f"{each.states:,}",
            )
            for each in self.covered
            for bounds in [each.group.bounds]
        ]
        if not self.found.read_directions:
            return [header, *rows]
        ways = ["all" if each.group.bounds.all_directions else "two" for each in self.covered]
        both = zip([header, *rows], ["Directions", *ways], strict=True)
        return [(*row[:-1], way, row[-1]) for row, way in both]

    def conclusion(self) -> list[str]:
        """The lines that follow the table."""
        stop = self.stop
        counts = f"{self.graphs:,} networks, {self.found.states:,} states"
        if stop is None:
            passed = f"Passed, for {self.part.name} alone" if self.part.name else "Passed"
            return [
                *_LEGEND,
                "Not covered:",
                *(f"  - {gap}" for gap in self.gaps()),
                f"{passed}: {counts}. In all of them:",
                *(f"  - {promise}" for promise in self.properties),
            ]
        links = ", ".join(f"{u}-{v} (weight {w:g})" for (u, v), w in stop.weights.items())
        place = [f"Links: {links or 'none'}", f"Channel: {stop.channel}"]
        if stop.senders:
            ways = zip(stop.weights, stop.senders, strict=True)
            place.append("Data: " + ", ".join(f"{one} to {u + v - one}" for (u, v), one in ways))
        if self.found.stop is None:
            return [
                f"Incomplete: {_NO_LAST_VALUE}:",
                *(f"  - {reading}" for reading in sorted(self.found.readings)),
                f"A few sample readings showed no violation in {counts}.",
                "That is not a pass, and no bounds would make it one. To check the rest, put "
                "toss() among a few values in the place of each reading.",
            ]
        if (shown := stop.violation) is None:
            return [
                f"Incomplete: the search of one network was stopped, as {stop.limit}.",
                *place,
                "That is not a pass. Raise --max-states, or lower --faults, --batch or --users. "
                "Rules that count or send without end have no last state.",
            ]
        lines = [f"Failed: {shown.flaw.name}", *place]
        lines.append(
            "The shortest sequence of events:"
            if shown.shortest
            else "A sequence of events, without messages that change nothing (the network has too "
            "many states to find the shortest):"
        )
        numbered = [f"{k:4}. {text}" for k, text in enumerate(shown.events + shown.then, 1)]
        lines += [*numbered[: len(shown.events)], shown.flaw.message]
        return lines + (["For example:", *numbered[len(shown.events) :]] if shown.then else [])


_NO_LAST_VALUE = "the protocol depends on what cannot be explored"
_LEGEND = (
    "Networks: every connected one, under every order of its links and every pattern of ties.",
    "IDs: the numberings of the users that were tried for each.",
    "Faults: the most losses, duplicates and early timeouts in one run. Messages arrive in every",
    "  order, and other timeouts fire in every order once no message is on its way. An alarm",
    "  goes off at any moment; if it does so again while messages are on their way, it is early.",
    "Batch: the most messages that reach a user at one instant.",
    "Retries: the values of max_retries tried with loss. A channel without loss is tried too.",
)

"""Scripted faults: a crash, a partition or one lost message, at a chosen time."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from d2dsim.arrays import Flags, Ints
from d2dsim.channel.clock import CHANGE, Moment, seconds_to_ns
from d2dsim.errors import InputError
from d2dsim.matching.port import Message
from d2dsim.readers.recording import Recording
from d2dsim.scenario.faults import ScriptedFault
from d2dsim.simulation.context import RoundContext
from d2dsim.simulation.presence import Presence


class Script:
    """Carries out `faults.script` in one round."""

    def __init__(
        self, context: RoundContext, presence: Presence, recording: Recording | None
    ) -> None:
        self.on_partition: Callable[[], None] = lambda: None  # one began or healed
        self._context, self._presence = context, presence
        self._faults = context.scenario.faults.script
        self._unmet = set(range(len(self._faults)))
        self._partitions: dict[int, Ints] = {}
        self._side = np.zeros(context.network.users, np.int64)
        self._sent: Counter[str] = Counter()
        self._drops: dict[tuple[str, int], list[int]] = defaultdict(list)  # by kind and count
        self._dropped: set[Message] = set()
        labels = set(recording.labels) if recording else set()
        for number, fault in enumerate(self._faults):
            users = self._users(number, fault, labels)
            due_ns = seconds_to_ns(fault.at_s)
            Moment(context.clock, due_ns, CHANGE, [self._begin], (number, users))
            if fault.until_s is not None:
                Moment(context.clock, seconds_to_ns(fault.until_s), CHANGE, [self._heal], number)

    def sent(self, messages: Sequence[Message]) -> None:
        for message in messages:
            self._sent[kind := str(message.kind).lower()] += 1
            if numbers := self._drops.pop((kind, self._sent[kind]), None):
                self._dropped.add(message)
                self._unmet.difference_update(numbers)

    def stops(self, messages: Sequence[Message], receivers: Sequence[int]) -> Flags:
        """Which of these receptions a fault prevents."""
        senders = np.array([message.sender for message in messages])
        dropped = np.array([message in self._dropped for message in messages])
        return dropped | self.separates(senders, np.array(receivers))

    def separates(self, first: Ints, second: Ints) -> Flags:
        return self._side[first] != self._side[second]

    def warnings(self) -> Iterator[str]:
        if self._unmet:
            yield (
                f"faults.script[{min(self._unmet)}] did not happen in a round: that was over "
                "before at_s, or had no such user present, or too few messages of that kind."
            )

    def _users(self, number: int, fault: ScriptedFault, recorded: set[str]) -> list[int]:
        """Those of the fault's users who are in this round."""
        key = "partition" if fault.crash is None else "crash"
        rounds, found = self._context.scenario.rounds, []
        for label in fault.partition or ([] if fault.crash is None else [fault.crash]):
            may_come = not recorded and rounds and rounds.turns_over and str(label).isdecimal()
            if (user := self._context.user_labelled(label)) is not None:
                found.append(user)
            elif str(label) not in recorded and not may_come:
                network = self._context.network
                some = ", ".join(f'"{network.label(k)}"' for k in range(min(network.users, 3)))
                raise InputError(
                    f'faults.script[{number}].{key}: no user has the label "{label}"; '
                    f"labels here are like {some}"
                )
        return found

    def _begin(self, moment: Moment) -> None:
        number, users = moment.payload
        fault = self._faults[number]
        if fault.drop is not None:
            kind = fault.drop.lower()
            self._drops[kind, self._sent[kind] + fault.nth].append(number)
        elif users and fault.partition:
            self._unmet.discard(number)
            self._partitions[number] = np.array(users)
            self._take_sides()
        elif users and self._presence.crash(users[0]):
            self._unmet.discard(number)

    def _heal(self, moment: Moment) -> None:
        if self._partitions.pop(moment.payload, None) is not None:
            self._take_sides()

    def _take_sides(self) -> None:
        """Two users share a side if no partition has just one of them."""
        self._side[:] = unused = 0
        for users in self._partitions.values():
            sides, which = np.unique(self._side[users], return_inverse=True)
            self._side[users] = unused + 1 + which
            unused += len(sides)
        self.on_partition()

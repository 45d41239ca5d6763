"""Requests that are repeated until they are answered, and acted on only once.

A user's calls go out one at a time, numbered for each callee. The callee remembers its last
verdict for each caller, so a repeat or a duplicate gets the same answer and changes nothing.
"""

from typing import Any

from d2dsim.matching.port import Message
from d2dsim.matching.protocol import Protocol

REPLY = "reply"

Call = tuple[int, str, Any]  # callee, kind, data


class Calls(Protocol):
    """A base for rules that make calls. The timer is the call's while one is under way."""

    def open_lines(self) -> None:
        self.calls: list[Call] = []  # the first is under way
        self.repeats = 0
        self.dialled = dict.fromkeys(self.neighbours, 0)
        # For each caller, its last number and the verdict, which is None until there is one.
        self.served: dict[int, tuple[int, bool | None]] = dict.fromkeys(self.neighbours, (0, None))

    def called(self, caller: int, kind: str, data: Any) -> bool | None:
        """Act on a call and give the verdict, or give None now and `reply` later."""
        raise NotImplementedError

    def answered(self, call: Call, verdict: bool | None) -> None:
        """A call has ended. None means that it was given up, and may or may not have acted."""
        raise NotImplementedError

    def call(self, callee: int, kind: str, data: Any = None) -> None:
        self.calls.append((callee, kind, data))
        if len(self.calls) == 1:
            self._dial()

    def reply(self, caller: int, verdict: bool) -> None:
        self.served[caller] = (self.served[caller][0], verdict)
        self.send(caller, REPLY, self.served[caller])

    def hear_call(self, message: Message) -> None:
        """Take in a call or a reply."""
        sender, (number, content) = message.sender, message.data
        if message.kind == REPLY:
            if self.calls and self.calls[0][0] == sender and self.dialled[sender] == number:
                if content is None:
                    self.repeats = -1 if self.settings.max_retries == 0 else 0
                else:
                    self._end(content)
            return
        last = self.served.get(sender, (0, None))
        if number > last[0]:
            self.served[sender] = (number, None)
            if (verdict := self.called(sender, message.kind, content)) is not None:
                self.reply(sender, verdict)
        elif number == last[0] and message.repeat:
            self.send(sender, REPLY, last, repeat=True)

    def call_again(self) -> None:
        """The timer ran out on the call under way."""
        if (limit := self.settings.max_retries) is not None:
            if self.repeats >= limit:
                self._end(None)
                return
            self.repeats += 1
        self._transmit(repeat=True)

    def _dial(self) -> None:
        self.dialled[self.calls[0][0]] += 1
        self._transmit(repeat=False)

    def _transmit(self, repeat: bool) -> None:
        callee, kind, data = self.calls[0]
        self.send(callee, kind, (self.dialled[callee], data), repeat)
        if not self.settings.reliable:
            self.set_timer(back_off=repeat)

    def _end(self, verdict: bool | None) -> None:
        call, self.repeats = self.calls.pop(0), 0
        self.cancel_timer()
        if self.calls:
            self._dial()
        self.answered(call, verdict)

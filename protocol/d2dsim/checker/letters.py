"""The distinct messages of one search, by number."""

from d2dsim.checker.snapshot import Freezer
from d2dsim.matching.port import Message


class Notice(str):
    """The kind of a message that no rules sent: it tells a user of a transfer, at once."""


class Letters:
    """A frame's size, power and subchannel are left out: they decide only delay and loss."""

    def __init__(self) -> None:
        self.messages: list[Message] = []
        self.notices: set[int] = set()
        self._frozen: list[bytes] = []
        self._numbers: dict[bytes, int] = {}
        self._freezer = Freezer()

    def number(self, message: Message) -> int:
        fields = (message.sender, message.to, message.kind, message.data, message.repeat)
        number = self._numbers.setdefault(self._freezer.fingerprint(fields), len(self.messages))
        if number == len(self.messages):
            self._frozen.append(self._freezer.freeze(fields))
            self.messages.append(self.copy(number))
            if isinstance(message.kind, Notice):
                self.notices.add(number)
        return number

    def copy(self, number: int) -> Message:
        return Message(*self._freezer.thaw(self._frozen[number]))

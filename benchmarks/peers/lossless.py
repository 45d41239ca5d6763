"""The lossless handshake as one user follows it, shared by the three Python peers.

Each peer supplies the clock and the delivery of messages, so those are all that differs
between their timings.
"""

LATENCY_MS = 1
PROPOSE = "propose"
ACCEPT = "accept"

# A kind, and the user that it names. PROPOSE goes to that user, ACCEPT to every neighbour.
Frame = tuple[str, int]


class User:
    """What one user knows: call `read` for each message, then `act`."""

    def __init__(self, user_id: int, weights: dict[int, float]) -> None:
        self.id = user_id
        # The best neighbour is last: the heaviest, then the highest ID.
        self.candidates = sorted(weights, key=lambda other: (weights[other], other))
        self.taken: set[int] = set()
        self.willing: set[int] = set()
        self.choice: int | None = None
        self.partner: int | None = None
        self.decided_at_ms: float | None = None
        self.sent = {PROPOSE: 0, ACCEPT: 0}

    @property
    def decided(self) -> bool:
        return self.decided_at_ms is not None

    def read(self, sender: int, frame: Frame) -> None:
        # A proposal to me and an acceptance of me both let me commit to their sender.
        _, named = frame
        if named == self.id:
            self.willing.add(sender)
        else:
            self.taken.add(sender)

    def act(self, now_ms: float) -> Frame | None:
        """Choose or commit, and return the frame to send, if any."""
        if self.decided:
            return None
        while self.candidates and self.candidates[-1] in self.taken:
            self.candidates.pop()
        if not self.candidates:
            self.decided_at_ms = now_ms
            return None
        best = self.candidates[-1]
        if best in self.willing:
            self.partner = best
            self.decided_at_ms = now_ms
            kind = ACCEPT
        elif best != self.choice:
            self.choice = best
            kind = PROPOSE
        else:
            return None
        self.sent[kind] += 1
        return kind, best

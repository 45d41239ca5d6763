"""The lossless handshake in plain SimPy: a Store per user and a process per message."""

from collections.abc import Callable

import simpy
from command_line import Inputs, main
from lossless import ACCEPT, LATENCY_MS, Frame, User
from simpy.events import ProcessGenerator


def set_up(inputs: Inputs) -> tuple[list[User], Callable[[], object]]:
    env = simpy.Environment()
    weights = inputs.weights_by_user()
    users = [User(user_id, weights[user_id]) for user_id in inputs.near_together()]
    inboxes = {user.id: simpy.Store(env) for user in users}

    def deliver(sender: int, frame: Frame) -> ProcessGenerator:
        yield env.timeout(LATENCY_MS)
        kind, named = frame
        for receiver in weights[sender] if kind == ACCEPT else [named]:
            inboxes[receiver].put((sender, frame))

    def handshake(user: User, inbox: simpy.Store) -> ProcessGenerator:
        while True:
            if frame := user.act(env.now):
                env.process(deliver(user.id, frame))
            if user.decided:
                return
            user.read(*(yield inbox.get()))
            while inbox.items:
                user.read(*(yield inbox.get()))

    for user in users:
        env.process(handshake(user, inboxes[user.id]))
    return users, env.run


if __name__ == "__main__":
    main(set_up, __doc__)

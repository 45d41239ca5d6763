"""The lossless handshake in wsnsimpy, which finds neighbours from positions and the range."""

import sys
from collections.abc import Callable

from command_line import Inputs, main
from lossless import ACCEPT, LATENCY_MS, Frame, User
from wsnsimpy import wsnsimpy


class Phone(wsnsimpy.Node):
    user: User

    def run(self) -> None:
        self.act()

    def on_receive(self, sender: int, frame: Frame) -> None:
        self.user.read(sender, frame)
        self.act()

    def act(self) -> None:
        if frame := self.user.act(self.now):
            kind, named = frame
            self.send(wsnsimpy.BROADCAST_ADDR if kind == ACCEPT else named, frame)

    def send(self, destination: int, frame: Frame) -> None:
        # Node.send has no setting for the latency, which it takes from the distance.
        for node in self.neighbors:
            if destination in (wsnsimpy.BROADCAST_ADDR, node.id):
                self.delayed_exec(LATENCY_MS, node.on_receive, self.id, frame)


def set_up(inputs: Inputs) -> tuple[list[User], Callable[[], object]]:
    # The default time scale would pace the run by the wall clock.
    simulator = wsnsimpy.Simulator(until=None, timescale=0)
    phones = [simulator.add_node(Phone, position) for position in inputs.positions_m]
    for phone, weights in zip(phones, inputs.weights_by_user(), strict=True):
        phone.tx_range = inputs.range_m
        if {node.id for node in phone.neighbors} != weights.keys():
            print(
                f"The links of user {phone.id} are not those within {inputs.range_m:g} m. "
                "Pass the --range-m that the links were made with.",
                file=sys.stderr,
            )
            sys.exit(2)
        phone.user = User(phone.id, weights)
    return [phone.user for phone in phones], simulator.run


if __name__ == "__main__":
    main(set_up, __doc__)

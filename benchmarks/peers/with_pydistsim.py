"""The lossless handshake in PyDistSim.

PyDistSim counts steps, taken here as 1 ms each. A node reads one message a step, and holds one
that finds its inbox empty for a step more, so the termination time exceeds the other peers'.
"""

from collections.abc import Callable

from command_line import Inputs, main
from lossless import ACCEPT, LATENCY_MS, User
from pydistsim import BidirectionalNetwork, NodeAlgorithm, Simulation, StatusValues
from pydistsim.algorithm.node_wrapper import NodeAccess
from pydistsim.message import Message
from pydistsim.network.behavior import NetworkBehaviorModel


class Handshake(NodeAlgorithm):
    required_params = ("users",)

    class Status(StatusValues):
        CHOOSING = "CHOOSING"
        DECIDED = "DECIDED"

    S_init = (Status.CHOOSING,)
    S_term = (Status.DECIDED,)

    def initializer(self) -> None:
        for node, user in self.users.items():
            node.status = self.Status.CHOOSING
            node.memory["user"] = user
            node.push_to_inbox(Message(meta_header=NodeAlgorithm.INI, destination=node))

    @Status.CHOOSING
    def spontaneously(self, node: NodeAccess, message: Message) -> None:
        # PyDistSim hides who is behind a link, but the handshake knows its neighbours' IDs.
        node.memory["labels"] = {self.users[label.unbox()].id: label for label in node.neighbors()}
        node.memory["start_step"] = node.clock
        self.act(node)

    @Status.CHOOSING
    def receiving(self, node: NodeAccess, message: Message) -> None:
        sender, named = message.data
        node.memory["user"].read(sender, (message.header, named))
        self.act(node)

    @Status.DECIDED
    def default(self, node: NodeAccess, message: Message) -> None:
        """With no loss, a user who has decided owes nobody an answer."""

    def act(self, node: NodeAccess) -> None:
        user, labels = node.memory["user"], node.memory["labels"]
        if frame := user.act((node.clock - node.memory["start_step"]) * LATENCY_MS):
            kind, named = frame
            destination = list(labels.values()) if kind == ACCEPT else labels[named]
            self.send(node, data=(user.id, named), destination=destination, header=kind)
        if user.decided:
            node.status = self.Status.DECIDED


def set_up(inputs: Inputs) -> tuple[list[User], Callable[[], object]]:
    # Edges are given, because a RangeNetwork would test every pair of nodes.
    network = BidirectionalNetwork(behavioral_properties=NetworkBehaviorModel.IdealCommunication)
    users = [User(user_id, own) for user_id, own in enumerate(inputs.weights_by_user())]
    nodes = [network.add_node() for _ in users]
    network.add_edges_from((nodes[u], nodes[v]) for u, v, _ in inputs.links)
    algorithm = (Handshake, {"users": dict(zip(nodes, users, strict=True))})
    return users, Simulation(network, (algorithm,), check_restrictions=False).run


if __name__ == "__main__":
    main(set_up, __doc__)

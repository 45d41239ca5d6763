"""The paper's protocol, each time with one bug."""

from d2dsim.matching.greedy import ACCEPT, PROPOSE, Greedy


class OwnCoin(Greedy):
    """Breaks ties by its own coin, so the two ends of a link can disagree on its rank."""

    matches_greedy = False

    def start(self):
        links, order = self.links(), []
        while links:
            heaviest = max(link.weight for link in links.values())
            order.append(self.toss([user for user in links if links[user].weight == heaviest]))
            del links[order[-1]]
        self.options = dict.fromkeys(order[::-1], False)
        self.choose()


class NeverSaysNo(Greedy):
    """Takes a suitor even after it has taken another."""

    def answer(self, suitor):
        if self.partners and suitor not in self.partners:
            self.partners += (suitor,)
            self.send(suitor, ACCEPT, self.id)
        else:
            super().answer(suitor)


class Impatient(Greedy):
    """Takes the first proposal instead of waiting for a better neighbour."""

    def receive(self, messages):
        for message in messages:
            if message.kind == PROPOSE and not self.finished:
                self.settle(message.sender)
        super().receive(messages)


class SilentOnceDecided(Greedy):
    """Does not repeat an ACCEPT that was lost."""

    def answer(self, suitor):
        if not self.finished:
            super().answer(suitor)

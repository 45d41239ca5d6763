"""A subclass of a built-in protocol behaves as its name would."""

import pytest

from building import run
from d2dsim import InputError, protocols
from d2dsim.matching.catalogue import keys_used
from d2dsim.matching.port import Settings
from matching.networks import keys, pairs_on, random_graph

CLASSES = {
    "greedy": protocols.Greedy,
    "link-aware": protocols.LinkAware,
    "augmenting": protocols.Augmenting,
    "any-free": protocols.AnyFree,
}


@pytest.mark.parametrize(
    ("name", "tie_break", "capacity"),
    [
        ("greedy", "hash", 1),
        ("greedy", "degree", 1),
        ("greedy", "id", 3),
        ("greedy", "degree", 2),
        ("link-aware", "degree", 2),
        ("any-free", "id", 2),
        ("augmenting", "degree", 1),
    ],
)
def test_a_subclass_follows_capacity_and_tie_break_and_sees_every_commitment(
    name, tie_break, capacity
):
    commitments = set()

    class Mine(CLASSES[name]):
        def start(self):
            self.rank = self.known = self.note = "names that a user may well pick"
            super().start()

        def commit(self, partner):
            super().commit(partner)
            commitments.add(frozenset((self.id, partner)))

    graph, settings = random_graph(4), {"tie_break": tie_break, "capacity": capacity}
    pairs = pairs_on(graph, settings | {"name": Mine})
    assert pairs == pairs_on(graph, settings | {"name": name})
    assert pairs <= commitments


def test_a_subclass_can_bring_its_own_order():
    class LightestFirst(protocols.Greedy):
        matches_greedy = False

        def start(self):
            self.neighbours = self.neighbours[::-1]
            super().start()

    graph = random_graph(2)
    lightest = min(graph.edges, key=lambda e: (graph.edges[e]["weight"], max(e), min(e)))
    assert frozenset(lightest) in pairs_on(graph, {"name": LightestFirst})


def test_a_subclass_is_refused_what_its_base_is():
    class Mine(protocols.Augmenting):
        pass

    with pytest.raises(InputError, match=r"protocol\.capacity = 1"):
        run(keys({"name": Mine, "capacity": 2}), random_graph(0))


def test_only_rules_of_a_users_own_may_read_options():
    class Mine(protocols.Greedy):
        pass

    lossy = Settings(reliable=False)
    assert all("options" not in keys_used(rules, lossy) for rules in (*CLASSES, *CLASSES.values()))
    assert "options" in keys_used(Mine, lossy)
    assert "max_retries" in set(keys_used("greedy", lossy)) - set(keys_used("greedy", Settings()))

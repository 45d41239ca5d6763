import random
import re
from collections import Counter

import pytest

import d2dsim
from checker import planted
from d2dsim.checker import counterexample, run
from d2dsim.checker.run import check
from matching.networks import PROTOCOLS

NARROW = {"faults": 1, "batch": 1, "retries": 0}


def verdict_on(rules, users=3, changes=NARROW, **options):
    return check(d2dsim.Scenario(protocol={"name": rules}), users, changes, **options)


def violation(rules, **options):
    verdict = verdict_on(rules, **options)
    assert verdict.outcome == "failed"
    return verdict.document()["counterexample"]


@pytest.mark.parametrize("name", ["greedy", *PROTOCOLS])
def test_the_built_in_protocols_pass(name):
    changes = NARROW | {"faults": int(name in ("greedy", "degree", "several"))}
    verdict = check(d2dsim.Scenario(protocol=PROTOCOLS.get(name, {})), 3, changes)
    # It reads the clock and the air, so no search can pass it. None may find a violation either.
    outcome = "incomplete" if name == "adaptive" else "passed"
    assert (verdict.outcome, verdict.graphs) == (outcome, 11)


def test_ties_by_own_coin_leave_three_users_waiting_on_each_other():
    found = violation(planted.OwnCoin)
    assert (found["property"], found["channel"]) == ("waits-for-ever", "no loss")
    assert [link["weight"] for link in found["links"]] == [1, 1, 1]
    # No run can end in fewer events than three starts and three deliveries.
    assert Counter(event.split()[2].strip(":") for event in found["events"]) == {
        "starts": 3,
        "receives": 3,
    }


def test_a_user_in_two_pairs_is_caught():
    found = violation(planted.NeverSaysNo)
    assert (found["property"], len(found["events"])) == ("two-pairs", 5)


def test_pairs_other_than_greedys_are_caught_only_where_promised():
    class Modest(planted.Impatient):
        matches_greedy = False

    assert violation(planted.Impatient)["message"] == "The pairs are 0-1, and greedy's are 0-2."
    assert violation(Modest)["property"] == "half-open"


def test_a_lost_answer_that_is_never_repeated_needs_a_fault_to_show():
    assert verdict_on(planted.SilentOnceDecided, changes={"faults": 0}).outcome == "passed"
    found = violation(planted.SilentOnceDecided)
    assert found["property"] == "waits-for-ever" and "lost" in found["events"][-1]
    assert any("times out" in event for event in found["then"])


class Idle(d2dsim.Protocol):
    def start(self):
        self.finish()

    def receive(self, messages):
        pass


class Greeter(Idle):
    def start(self):
        self.heard = []
        self.broadcast("first")
        self.broadcast("second")
        self.finish()


def test_welfare_below_a_promise_is_caught():
    class Boastful(Idle):
        at_least_greedy = True

    assert verdict_on(Idle).outcome == "passed"
    assert violation(Boastful)["property"] == "below-greedy"


def test_a_second_commit_and_a_message_to_a_stranger_are_caught():
    class Grabs(Idle):
        def start(self):
            for neighbour in self.neighbours:
                self.commit(neighbour)
            self.finish()

    class Strays(Idle):
        def start(self):
            self.send(7, "hello")

    assert violation(Grabs)["property"] == "two-pairs"
    assert "not its neighbour" in violation(Strays)["message"]


@pytest.mark.parametrize(
    ("forbidden", "needs", "sign"),
    [
        ([["second"]], {}, "receives second"),
        ([["first"], ["first"]], {"faults": 1}, "duplicated"),
        ([["first"], ["first"], ["first"]], {"faults": 2}, "duplicated"),
        ([["second", "first"]], {"batch": 2}, " and "),
    ],
    ids=["reordering", "one-duplicate", "two-duplicates", "batch"],
)
def test_each_bound_reaches_what_it_says_and_no_further(forbidden, needs, sign):
    class Picky(Greeter):
        def receive(self, messages):
            self.heard.append([message.kind for message in messages])
            if self.heard == forbidden:
                raise ValueError("not like that")

    least = {"faults": 0, "batch": 1}
    found = violation(Picky, users=2, changes=least | needs)
    assert "not like that" in found["message"] and any(sign in event for event in found["events"])
    for name, value in needs.items():
        assert verdict_on(Picky, 2, least | {name: value - 1}).outcome == "passed"


def test_a_timer_can_fire_before_an_answer_that_is_on_its_way():
    class Hasty(Greeter):
        def start(self):
            super().start()
            self.set_timer()

        def receive(self, messages):
            self.heard = ["something"]

        def timeout(self):
            assert self.heard or not self.neighbours

    assert verdict_on(Hasty, 2, {"faults": 0}).outcome == "passed"
    assert violation(Hasty, users=2)["events"][-1].endswith("times out early.")


def test_a_message_ignored_now_is_still_tried_later():
    class Wakes(Greeter):
        def receive(self, messages):
            if messages[0].kind == "second":
                self.heard = ["second"]
            elif self.heard:
                raise ValueError("too late")

    assert "too late" in violation(Wakes, users=2, changes={"faults": 0, "batch": 1})["message"]


def test_an_endless_echo_is_caught():
    class Echo(Greeter):
        def receive(self, messages):
            self.send(messages[0].sender, messages[0].kind)

    assert "never end" in violation(Echo, users=2, changes={"faults": 0, "batch": 1})["message"]


def test_a_bug_that_depends_on_ids_needs_every_numbering():
    class Superstitious(Idle):
        def start(self):
            if (
                self.id != 2
                or len(self.neighbours) != 2
                or self.links()[0].weight != 4
                or self.links()[1].weight != 3
            ):
                self.finish()

    assert verdict_on(Superstitious).outcome == "passed"
    assert verdict_on(Superstitious, changes={"all_ids": True}).outcome == "failed"


@pytest.mark.parametrize("rules", ["link-aware", planted.OwnCoin, planted.NeverSaysNo])
def test_workers_find_what_one_process_does(rules, monkeypatch):
    alone = verdict_on(rules).document()
    monkeypatch.setattr(run, "_ON_WORKERS", 1)
    assert verdict_on(rules).document() == alone


def test_workers_load_code_that_lies_beside_the_scenario(tmp_path, monkeypatch):
    (tmp_path / "beside.py").write_text(
        "from d2dsim.matching.link_aware import LinkAware\n"
        "class Mine(LinkAware): pass\n"
        "def loss(distance_m, frequency_hz): return 40 + distance_m\n"
    )
    (file := tmp_path / "mine.toml").write_text(
        'protocol.name = "beside:Mine"\nradio.path_loss = "beside:loss"'
    )
    monkeypatch.setattr(run, "_ON_WORKERS", 1)
    assert check(d2dsim.Scenario.load(file), 2, NARROW).outcome == "passed"


def test_a_limit_is_never_a_pass():
    class Counts(Idle):
        def start(self):
            self.ticks = 0
            self.timeout()

        def timeout(self):
            self.ticks += 1
            self.set_timer()

    document = verdict_on(Counts, 1, max_states=500).document()
    assert (document["outcome"], document["violations"]) == ("incomplete", None)
    assert document["covered"] == []


def test_a_long_way_round_is_shown_where_the_shortest_is_too_dear(monkeypatch):
    monkeypatch.setattr(counterexample, "_MAX_STATES", 10)
    for rules, last in [(planted.OwnCoin, "receives"), (planted.NeverSaysNo, "accept(0)")]:
        found = violation(rules)
        assert not found["shortest"] and last in found["events"][-1]
        started, proposed = set(), set()
        for event in found["events"]:
            _, user, verb = event.replace(":", "").replace(".", "").split()[:3]
            assert (user in started) != (verb == "starts")
            started.add(user)
            assert {(s, user) for s in re.findall(r"propose from (\d)", event)} <= proposed
            proposed |= {(user, to) for to in re.findall(r"sends propose to (\d)", event)}
        assert len(started) == 3


def test_state_may_be_anything_that_can_be_copied():
    class Box:
        __slots__ = ("owner", "things")

    class Hoarder(Greeter):
        __slots__ = ("__secret",)

        def start(self):
            super().start()
            self.__secret, self.box, seen = 0, Box(), set()
            self.box.owner, self.box.things = self, [self.box]
            self.same = self.box.things
            self.note = lambda kind: seen.add(kind) or len(seen)

        def receive(self, messages):
            assert self.box.owner is self and self.same is self.box.things
            self.__secret += 1
            assert self.note(messages[0].kind) == self.__secret

    assert verdict_on(Hoarder, 2, {"faults": 0, "batch": 1}).outcome == "passed"
    assert "duplicated" in violation(Hoarder, users=2)["events"][-2]


def test_rules_that_cannot_be_explored_are_refused():
    class Generates(Idle):
        def start(self):
            self.left = (neighbour for neighbour in self.neighbours)

    class Gambles(Idle):
        def start(self):
            self.broadcast("number", random.random())

    with pytest.raises(d2dsim.RunError, match="cannot be copied"):
        verdict_on(Generates)
    with pytest.raises(d2dsim.RunError, match="toss"):
        verdict_on(Gambles)

"""Alarms, transfers and the direction of data are explored; clocks and measurements never pass."""

import random
from itertools import permutations

import pytest

import d2dsim
from d2dsim.checker import search
from d2dsim.checker.alarms import Zone
from d2dsim.checker.run import check
from d2dsim.protocols import Greedy

FAULTLESS = {"faults": 0, "batch": 1, "retries": None}
ONE_FAULT = {"faults": 1, "batch": 1, "retries": 0}
STARTS = ["together", "when-paired"]


def checked(rules, users=2, changes=FAULTLESS, **tables):
    return check(d2dsim.Scenario(protocol={"name": rules}, **tables), users, changes)


def violation(rules, *arguments, **tables):
    return checked(rules, *arguments, **tables).document()["counterexample"]


class RepeatsByAlarm(Greedy):
    def set_timer(self, back_off=False):
        self.set_alarm("repeat", 0.001)

    def cancel_timer(self):
        self.cancel_alarm("repeat")

    def on_alarm(self, name):
        self.timeout()


def test_greedy_with_an_alarm_for_its_timer_passes_and_needs_to_cancel_it():
    class Forgets(RepeatsByAlarm):
        def cancel_timer(self):
            pass

    assert checked(RepeatsByAlarm, 2, ONE_FAULT | {"faults": 2}).outcome == "passed"
    assert "alarm 'repeat' goes off" in violation(Forgets)["events"][-1]


def test_an_alarm_can_beat_an_answer_without_any_fault():
    class GivesUp(Greedy):
        def start(self):
            super().start()
            self.set_alarm("enough", 5)

        def on_alarm(self, name):
            if not self.finished:
                self.settle(None)

    found = violation(GivesUp)
    assert (found["property"], found["channel"]) == ("not-greedy", "no loss")
    assert "sets alarm 'enough' for 5 s" in found["events"][0]


def test_an_alarm_that_repeats_before_the_answer_is_a_fault():
    class Hasty(RepeatsByAlarm):
        def on_alarm(self, name):
            self.rung = getattr(self, "rung", 0) + 1
            assert self.rung < 2
            self.timeout()

    assert checked(Hasty).outcome == "passed"
    events = violation(Hasty, 2, ONE_FAULT)["events"]
    assert events[-1].endswith("goes off again, early.")


class Alone(d2dsim.Protocol):
    def receive(self, messages):
        pass


def test_an_alarm_that_is_set_for_ever_never_ends():
    class Ticks(Alone):
        def start(self):
            self.finish()
            self.on_alarm("tick")

        def on_alarm(self, name):
            self.set_alarm(name, 1)

    assert "never end" in violation(Ticks, 1)["message"]


@pytest.mark.parametrize("seed", range(4))
def test_a_users_own_alarms_go_off_in_the_order_of_the_simulation(seed):
    rng = random.Random(seed)
    plan = [[(rng.choice("abc"), rng.randrange(4) / 8) for _ in range(2)] for _ in range(5)]
    orders = set()

    class Planned(Alone):
        def start(self):
            self.order = ""
            self.set_alarm("end", 10)
            self.on_alarm("")

        def on_alarm(self, name):
            if name == "end":
                orders.add(self.order)
                self.finish()
                return
            self.order += name
            for alarm in plan[len(self.order)] if len(self.order) < len(plan) else ():
                self.set_alarm(*alarm)

    d2dsim.simulate(d2dsim.Scenario(protocol={"name": Planned}), network=[[0, 0], [5, 0]])
    (simulated,) = orders
    orders.clear()
    assert checked(Planned, 1).outcome == "passed"
    assert orders == {simulated} and len(simulated) >= len(plan)


def test_a_zone_allows_just_the_orders_that_some_waits_give():
    def orders(zone):
        if not zone.alarms:
            yield ()
        for alarm in zone.due():
            yield from ((alarm, *rest) for rest in orders(zone.gone_off(alarm).later()))

    for lengths in permutations([2, 4, 4, 8], 3):
        zone = Zone()
        for alarm, length in enumerate(lengths):
            zone = zone.set(alarm, length).later()
        dues = [
            (lengths[0], one + lengths[1], two + lengths[2])
            for one in range(lengths[0] + 1)
            for two in range(one, min(lengths[0], one + lengths[1]) + 1)
        ]
        assert set(orders(zone)) == {tuple(sorted(range(3), key=due.__getitem__)) for due in dues}


def test_an_alarm_that_only_its_own_object_names_is_refused():
    class Secretive(Alone):
        def start(self):
            self.set_alarm(object(), 1)

    with pytest.raises(d2dsim.RunError, match="name alarms by strings"):
        checked(Secretive, 1)


@pytest.mark.parametrize("start", STARTS)
def test_both_ends_hear_of_a_transfer_once_and_alike(start):
    class Compares(Greedy):
        outcome = None

        def on_transfer(self, partner, delivered):
            assert self.outcome is None and partner in self.partners
            self.outcome = delivered
            self.send(partner, "outcome", delivered)

        def receive(self, messages):
            if messages[0].kind != "outcome":
                super().receive(messages)
            elif self.partners:
                assert self.outcome == messages[0].data

    assert checked(Compares, 2, ONE_FAULT, sharing={"start": start}).outcome == "passed"


@pytest.mark.parametrize("start", STARTS)
@pytest.mark.parametrize("outcome", [True, False])
@pytest.mark.parametrize("sends", [True, False])
def test_each_outcome_reaches_each_end_in_each_direction(start, outcome, sends):
    class Trips(Greedy):
        def on_transfer(self, partner, delivered):
            assert (self.id, delivered, self.sends_to(partner)) != (1, outcome, sends)

    found = violation(Trips, sharing={"start": start})
    words = "was delivered" if outcome else "failed"
    assert f"hears that its transfer with 0 {words}" in found["events"][-1]
    assert found["links"][0]["sender"] == int(sends)
    assert any("handshake is over" in event for event in found["events"]) == (start == "together")


def test_waiting_for_the_outcome_ends_only_if_transfers_start_when_paired():
    class Waits(Greedy):
        paired = False
        _settled = property(lambda self: self.paired)

        def _conclude(self):
            self.paired = True
            if not self.partners:
                self.finish()

        def on_transfer(self, partner, delivered):
            self.finish()

    assert checked(Waits, 3, sharing={"start": "when-paired"}).outcome == "passed"
    assert violation(Waits)["property"] == "waits-for-ever"


def test_a_sender_that_releases_ends_its_transfer_and_may_start_another():
    heard = set()

    class Wavers(Alone):
        def start(self):
            self.outcomes = ()
            for other in self.neighbours:
                self.commit(other)
                if self.sends_to(other):
                    self.set_alarm(other, 0)
            self.finish()

        def on_alarm(self, name):
            self.release(name)
            self.commit(name)

        def on_transfer(self, partner, delivered):
            self.outcomes += (delivered,)
            heard.add(self.outcomes)

    assert checked(Wavers, sharing={"start": "when-paired"}).outcome == "passed"
    assert heard == {(True,), (False,), (False, True), (False, False)}


def test_every_direction_of_the_data_is_tried_unless_the_table_says_two():
    class Relays(Greedy):
        def start(self):
            assert self.id != 0 or len({self.sends_to(other) for other in self.neighbours}) < 2
            super().start()

    verdict = checked(Relays, 3)
    assert verdict.outcome == "failed" and "Data: " in "".join(verdict.conclusion())
    verdict = checked(Relays, 3, FAULTLESS | {"all_directions": False})
    assert verdict.outcome == "passed" and verdict.table()[-1][-2] == "two"
    assert any("two directions" in gap for gap in verdict.gaps())


def test_the_shape_of_a_frame_is_checked_against_the_radio():
    def using(subchannel):
        class Shapes(Greedy):
            def commit(self, partner):
                super().commit(partner)
                self.share(partner, subchannel=0, power_dbm=3)
                self.send(partner, "wait", size_bytes=900, subchannel=subchannel, immediate=True)

        return Shapes

    assert checked(using(3), radio={"subchannels": 4}).outcome == "passed"
    assert "subchannel = 4" in violation(using(4), radio={"subchannels": 4})["message"]


READINGS = {
    "time_s": lambda user, message: user.time_s(),
    "rx_power_dbm": lambda user, message: user.rx_power_dbm(message),
    "sinr_db": lambda user, message: user.sinr_db(message),
    "sense": lambda user, message: user.sense(),
}


@pytest.mark.parametrize("name", READINGS)
@pytest.mark.parametrize("handshake", ["radio", "abstract"])
def test_a_reading_is_never_a_pass(name, handshake, monkeypatch):
    class Reads(Greedy):
        def receive(self, messages):
            try:
                assert READINGS[name](self, messages[0]) == READINGS[name](self, messages[0])
            finally:
                super().receive(messages)

    monkeypatch.setattr(search, "SAMPLED_STATES", 300)
    verdict = checked(Reads, channel={"handshake": handshake})
    document = verdict.document()
    assert (document["outcome"], document["violations"]) == ("incomplete", None)
    assert f"{name}()" in document["unexplored"][0] and "not a pass" in verdict.conclusion()[-1]
    assert [group["users"] for group in document["covered"]] == [1]


def test_sample_readings_find_ends_that_disagree():
    class Choosy(Greedy):
        def receive(self, messages):
            if self.rx_power_dbm(messages[0]) > -80:
                super().receive(messages)
            elif not self.finished:
                self.settle(None)

    found = violation(Choosy)
    assert found["property"] == "not-greedy"
    assert "measures -90 dBm" in "".join(found["events"])


def test_the_clock_agrees_with_the_alarms_and_a_message_can_be_late():
    class Punctual(Alone):
        def start(self):
            self.set_alarm("due", 0.25 - self.time_s())

        def on_alarm(self, name):
            assert self.time_s() == 0.25
            self.finish()

    class Stale(Greedy):
        def receive(self, messages):
            if self.time_s() < 1:
                super().receive(messages)

    assert checked(Punctual).outcome == "incomplete"
    assert "reads 100 s on its clock" in "".join(violation(Stale)["events"])

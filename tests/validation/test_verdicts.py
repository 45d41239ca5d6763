"""Every verdict follows from runs and formulas: spoil either, and it changes."""

import math
from dataclasses import replace

import pytest

from d2dsim import theory
from d2dsim.matching.greedy import Greedy
from d2dsim.validation import measurements
from d2dsim.validation.catalogue import CLAIMS
from d2dsim.validation.evidence import agrees

HONEST = {
    "half-optimum": "holds",
    "upper-bound": "holds",
    "line-welfare": "holds",
    "grid-ratio": "holds",
    "line-rounds": "holds",
    "grid-rounds": "conditional",
    "dense-ratio": "holds",
    "sparse-rounds": "holds",
    "tree-approximation": "conditional",
    "tree-equation": "conditional",
    "gnp-ratio": "holds",
    "ten-percent-loss": "conditional",
    "real-data": "not-run",
    "range-tradeoff": "holds",
    "line-worst-case": "conditional",
    "grid-worst-case": "holds",
}


class LightestFirst(Greedy):
    def start(self):
        self.neighbours = self.neighbours[::-1]
        super().start()


class Aloof(Greedy):
    def start(self):
        self.finish()


class Dawdling(Greedy):
    """Finds the right pairs, but its first user starts late."""

    def start(self):
        self.naps, self.held = 100 * (self.id == 0), []
        self.set_timer() if self.naps else super().start()

    def timeout(self):
        self.naps -= 1
        if self.naps:
            self.set_timer()
        else:
            super().start()
            super().receive(self.held)

    def receive(self, messages):
        self.held.extend(messages) if self.naps else super().receive(messages)


def test_the_catalogue_has_the_paper_s_claims():
    assert list(CLAIMS) == list(HONEST)


@pytest.mark.parametrize("name", HONEST)
def test_the_honest_protocol_s_verdicts(runner, name):
    finding = CLAIMS[name].test(runner)
    assert finding.verdict == HONEST[name], finding.reason


def test_only_ordered_ids_with_skewed_weights_make_a_grid_slow(runner):
    finding = CLAIMS["grid-rounds"].test(runner)
    assert finding.reason.count("power law") == 1
    assert "ordered IDs, P(2) = 0.7, growth is a power law" in finding.reason
    numbers = finding.measured.numbers
    assert 0.45 < numbers["ordered IDs, P(2) = 0.7: exponent of the iterations"].value < 0.6


def test_measurements_agree_with_an_independent_implementation(runner):
    line = CLAIMS["line-welfare"].test(runner).measured.numbers
    short = [line[f"P(2) = 0.5, {users} users: welfare"] for users in (2, 3, 4, 5)]
    assert short == [1.5, 1.75, 2.875, 3.4375]
    tree = CLAIMS["tree-equation"].test(runner).measured.numbers
    assert agrees(tree["P(2) = 0.2: welfare per user"], 0.4818)
    assert agrees(tree["P(1, 2, 5) = 0.6, 0.3, 0.1: welfare per user"], 0.80944)
    ratio = CLAIMS["gnp-ratio"].test(runner)
    least = [
        ratio.measured.numbers[f"{formula}: least ratio to the bound"]
        for formula in ("tree formula", "exact limit")
    ]
    assert least == pytest.approx([0.79045, 0.78989], abs=5e-6)
    assert "under 79%. These runs cannot tell" in ratio.reason


def test_a_line_s_worst_case_is_random_sequential_adsorption(runner):
    numbers = CLAIMS["line-worst-case"].test(runner).measured.numbers
    assert numbers["the recurrence's worst case"] == pytest.approx(1 - math.exp(-2), abs=1e-6)
    assert numbers["2 nearly equal values: by the recurrence"] == pytest.approx(8 / 9)
    for share in (0.5, 0.6, 0.7, 0.8, 1):
        # Flory's coverage of the heavy links, over the largest matching among them.
        expected = (1 - math.exp(-2 * share)) / 2 / (share / (1 + share))
        assert agrees(numbers[f"{share:.0%} of links heavy: over the optimum"], expected)


@pytest.mark.parametrize(
    ("name", "protocol"),
    [
        ("half-optimum", LightestFirst),
        ("line-welfare", LightestFirst),
        ("grid-ratio", LightestFirst),
        ("line-rounds", Dawdling),
        ("grid-rounds", Aloof),
        ("dense-ratio", LightestFirst),
        ("sparse-rounds", Dawdling),
        ("tree-approximation", LightestFirst),
        ("tree-equation", LightestFirst),
        ("gnp-ratio", LightestFirst),
        ("ten-percent-loss", Aloof),
        ("range-tradeoff", Aloof),
        ("line-worst-case", LightestFirst),
        ("grid-worst-case", LightestFirst),
    ],
)
def test_a_sabotaged_protocol_fails(runner, new_runner, name, protocol):
    sabotaged = new_runner(protocol=protocol)
    # Algorithm 1's iterations do not depend on the protocol, so they need not be counted again.
    sabotaged._done |= {
        key: row for key, row in runner._done.items() if key[0] is measurements.algorithm_1
    }
    finding = CLAIMS[name].test(sabotaged)
    assert finding.verdict == "fails", finding.reason


def scaled(factor, field=None):
    def spoil(formula):
        def spoiled(*arguments, **options):
            right = formula(*arguments, **options)
            if field:
                return replace(right, **{field: factor * getattr(right, field)})
            return factor * right

        return spoiled

    return spoil


def without_the_misprint(formula):
    return lambda *arguments, as_printed=False: formula(*arguments)


@pytest.mark.parametrize(
    ("name", "formula", "spoil", "verdict"),
    [
        ("upper-bound", "gnp_upper_bound", scaled(0.97), "fails"),
        ("upper-bound", "graph_upper_bound", scaled(1.03), "fails"),
        ("line-welfare", "line_welfare", scaled(1.000001), "fails"),
        ("line-welfare", "line_limit", scaled(1.1), "fails"),
        ("grid-ratio", "grid_strip_bound", scaled(1.1, "ratio"), "conditional"),
        ("grid-ratio", "grid_strip_bound", scaled(0.99, "ratio"), "conditional"),
        ("tree-approximation", "gnp_tree", scaled(1.001, "welfare"), "fails"),
        ("tree-equation", "gnp_tree", scaled(1.1, "welfare"), "fails"),
        ("tree-equation", "gnp_tree", without_the_misprint, "holds"),
        ("gnp-ratio", "gnp_tree", scaled(0.99, "welfare"), "conditional"),
        ("line-worst-case", "line_limit", scaled(1.001), "holds"),
        ("line-worst-case", "line_limit", scaled(0.999), "fails"),
    ],
)
def test_a_changed_formula_changes_the_verdict(runner, monkeypatch, name, formula, spoil, verdict):
    monkeypatch.setattr(theory, formula, spoil(getattr(theory, formula)))
    assert CLAIMS[name].test(runner).verdict == verdict != HONEST[name]


def test_a_tree_formula_as_good_as_the_limit_would_hold(runner, monkeypatch):
    tree = theory.gnp_tree(1)
    monkeypatch.setattr(theory, "gnp_tree", lambda d: replace(tree, welfare=theory.gnp_limit(d)))
    assert CLAIMS["tree-approximation"].test(runner).verdict == "holds"


def test_a_limit_that_the_protocol_contradicts_decides_nothing(runner, monkeypatch):
    monkeypatch.setattr(theory, "gnp_limit", scaled(1.1)(theory.gnp_limit))
    finding = CLAIMS["tree-approximation"].test(runner)
    assert finding.verdict == "conditional"
    assert "the runs alone decide" in finding.reason


def test_iterations_that_grow_as_a_root_fail(new_runner, monkeypatch):
    def root(scenario):
        return {"greedy_rounds": round(scenario.network.users**0.5)}

    monkeypatch.setattr(measurements, "algorithm_1", root)
    finding = CLAIMS["line-rounds"].test(new_runner())
    assert (finding.verdict, finding.reason.count("power law")) == ("fails", 6)

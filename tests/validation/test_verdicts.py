"""Every verdict follows from runs and formulas: spoil either, and it changes."""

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
def test_the_honest_protocol_s_verdicts(lab, name):
    finding = CLAIMS[name].test(lab)
    assert finding.verdict == HONEST[name], finding.reason


def test_only_ordered_ids_with_skewed_weights_make_a_grid_slow(lab):
    finding = CLAIMS["grid-rounds"].test(lab)
    assert finding.reason.count("power law") == 1
    assert "ordered IDs, P(2) = 0.7, growth is a power law" in finding.reason
    numbers = finding.measured.numbers
    assert 0.45 < numbers["ordered IDs, P(2) = 0.7: exponent of the iterations"].value < 0.6


def test_measurements_agree_with_an_independent_implementation(lab):
    line = CLAIMS["line-welfare"].test(lab).measured.numbers
    short = [line[f"P(2) = 0.5, {users} users: welfare"] for users in (2, 3, 4, 5)]
    assert short == [1.5, 1.75, 2.875, 3.4375]
    tree = CLAIMS["tree-equation"].test(lab).measured.numbers
    assert agrees(tree["P(2) = 0.2: welfare per user"], 0.4818)
    assert agrees(tree["P(1, 2, 5) = 0.6, 0.3, 0.1: welfare per user"], 0.80944)
    ratio = CLAIMS["gnp-ratio"].test(lab)
    least = [
        ratio.measured.numbers[f"{formula}: least ratio to the bound"]
        for formula in ("tree formula", "exact limit")
    ]
    assert least == pytest.approx([0.79045, 0.78989], abs=5e-6)
    assert "under 79%. These runs cannot tell" in ratio.reason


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
    ],
)
def test_a_sabotaged_protocol_fails(lab, new_lab, name, protocol):
    sabotaged = new_lab(protocol=protocol)
    # Algorithm 1's iterations do not depend on the protocol, so they need not be counted again.
    sabotaged._done |= {
        key: row for key, row in lab._done.items() if key[0] is measurements.algorithm_1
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
    ],
)
def test_a_changed_formula_changes_the_verdict(lab, monkeypatch, name, formula, spoil, verdict):
    monkeypatch.setattr(theory, formula, spoil(getattr(theory, formula)))
    assert CLAIMS[name].test(lab).verdict == verdict != HONEST[name]


def test_a_tree_formula_as_good_as_the_limit_would_hold(lab, monkeypatch):
    tree = theory.gnp_tree(1)
    monkeypatch.setattr(theory, "gnp_tree", lambda d: replace(tree, welfare=theory.gnp_limit(d)))
    assert CLAIMS["tree-approximation"].test(lab).verdict == "holds"


def test_a_limit_that_the_protocol_contradicts_decides_nothing(lab, monkeypatch):
    monkeypatch.setattr(theory, "gnp_limit", scaled(1.1)(theory.gnp_limit))
    finding = CLAIMS["tree-approximation"].test(lab)
    assert finding.verdict == "conditional"
    assert "the runs alone decide" in finding.reason


def test_iterations_that_grow_as_a_root_fail(new_lab, monkeypatch):
    def root(scenario):
        return {"greedy_rounds": round(scenario.network.users**0.5)}

    monkeypatch.setattr(measurements, "algorithm_1", root)
    finding = CLAIMS["line-rounds"].test(new_lab())
    assert (finding.verdict, finding.reason.count("power law")) == ("fails", 6)

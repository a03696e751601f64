"""Bounds that assume earlier objectives' values, against enumeration."""

import copy
from itertools import pairwise

import numpy as np
import pytest
import small
from harness import ROOT, examples
from hypothesis import assume, given
from hypothesis import strategies as st

import carseq
import cp
import hybrid
from carseq import CarClass, Instance, Option, Rule
from carseq.clocks.deadline import Deadline
from carseq.proof import MULTIPLIER_SCALE, Branching
from carseq.restrictions.freezing import remainder
from carseq.run.incumbent import Incumbent
from carseq.scoring import sequence_costs
from carseq.sequences import to_labels
from carseq.terms.objectives import COLOUR, HIGH
from cp.joint.branching import RunTree
from cp.joint.duals import JointDual
from cp.joint.graph import build
from cp.joint.later_objectives import LaterBounds
from cp.joint.members import machines_by_member
from cp.verify.facts import facts_of
from cp.verify.joint_proofs import recomputed_joint
from cp.verify.rest_of_day import after


@st.composite
def days_in_stretches(draw):
    """Rules on parts of the line, which some order keeps: their limits are read off it."""
    looks = st.tuples(st.sampled_from(["red", "blue"]), st.sampled_from(["", "a", "b"]))
    line, rules = draw(st.lists(looks, min_size=5, max_size=7)), []
    for k in range(draw(st.integers(1, 3))):
        first = draw(st.integers(0, len(line) - 1))
        last, when = draw(st.integers(first + 1, len(line))), draw(st.sampled_from("ab"))
        marks = [feature == when for _, feature in line[first:last]]
        size, how = (
            draw(st.integers(1, min(3, len(marks)))),
            draw(st.sampled_from(["in", "per", ""])),
        )
        size = size if how else len(marks)
        starts = range(0, len(marks), 1 if how == "in" else size)
        loads = [sum(marks[start : start + size]) for start in starts]
        least = min(
            load for load, start in zip(loads, starts, strict=True) if start + size <= len(marks)
        )
        limit = draw(st.sampled_from([f"at least {least}", f"at most {max(loads)}"]))
        place = None if len(marks) == len(line) else (first + 1, last)
        rules.append(Rule(f"rule {k}", when, f"{limit} {how} {size}" if how else limit, place))
    classes = [
        CarClass(
            f"{colour} {feature}", line.count((colour, feature)), [], colour, features=list(feature)
        )
        for colour, feature in sorted(set(line))
    ]
    return Instance("day", [], classes, "renault", rules=rules, features=("a", "b"))


DAYS = (small.painted_days() | small.ruled_instances() | days_in_stretches()).filter(
    lambda day: len(day.objectives) > 1
)


class Question:
    """An objective of a day, perhaps with frozen cars, given the earlier costs of some order."""

    def __init__(self, day, data):
        orders, self.problem = small.all_orders(day), facts_of(day)
        if frozen := data.draw(st.integers(0, min(2, day.cars - 1))):
            head = data.draw(st.sampled_from(orders))[:frozen]
            self.problem, _ = after(self.problem, np.array(head))
            day = remainder(day, np.array(head))
            orders = [order[frozen:] for order in orders if order[:frozen] == head]
        ranked = sorted((sequence_costs(day, np.array(order)), order) for order in orders)
        self.costs, order = data.draw(st.sampled_from([ranked[0], ranked[len(ranked) // 3]]))
        self.day, self.sequence = day, np.array(order)
        self.rank = rank = data.draw(st.integers(1, len(day.objectives) - 1))
        assumed = data.draw(st.integers(1, rank))
        assumes = dict(zip(day.objectives[:assumed], self.costs, strict=False))
        self.ranked = [(c, o) for c, o in ranked if all(map(int.__le__, c[:assumed], self.costs))]
        self.least = min(costs[rank] for costs, _ in self.ranked)
        members = machines_by_member(day, day.objectives[rank], assumes)
        members = {member: own for member, own in members.items() if data.draw(st.integers(0, 5))}
        self.dual = JointDual(
            build(day, day.objectives[rank], assumes, members, 10**7), self.sequence
        )

    def checked(self, proof):
        earlier = dict(zip(self.day.objectives[: self.rank], self.costs, strict=False))
        return recomputed_joint(
            self.problem, self.day.objectives[self.rank], earlier, proof, MULTIPLIER_SCALE
        )[1]


@examples(200)
@given(DAYS, st.data())
def test_no_bound_passes_the_best_order_that_meets_its_assumptions(day, data):
    question = Question(day, data)
    question.dual.ceiling += 9  # so that it does not stop at the truth
    for step in (question.dual.feasible(), question.dual.at_full_length()):
        small.finish(step)
        proof = question.dual.certificate().to_json()
        assert proof["bound"] <= question.least
        assert question.checked(proof) == proof["bound"]
    assert question.checked(proof | {"bound": 99}) <= question.least


@examples(250)
@given(DAYS, st.data())
def test_no_multipliers_make_the_checker_pass_the_truth(day, data):
    question = Question(day, data)
    resources = question.dual.resources
    lowest = [-3] * resources.kinds + [0] * (len(resources.needed) - resources.kinds)
    multipliers = (
        MULTIPLIER_SCALE / 2 * np.array([data.draw(st.integers(low, 3)) for low in lowest])
    )
    multipliers[resources.most_runs] = 0
    checked = question.checked(resources.certificate(resources.leaf(multipliers), 99).to_json())
    assert checked <= question.least
    question.dual.multipliers = multipliers
    small.finish(question.dual.at_full_length())
    assert question.dual.bound == max(0, checked)


def runs_by_colour(day, order):
    """Counted from scratch: those that begin today."""
    colours = [day.previous_colour if day.open_batch else -1, *day.colours[list(order)]]
    return [sum(a != b == c for a, b in pairwise(colours)) for c in range(len(day.colour_names))]


@examples(200)
@given(small.painted_days().filter(lambda day: len(day.objectives) > 1), st.data())
def test_each_case_of_any_split_is_bounded_as_enumeration_allows(day, data):
    question = Question(day, data)
    root, day = question.dual, question.day
    assume(root.graph.minds_colours)
    root.ceiling += 9
    small.finish(root.feasible())
    colour, most = data.draw(st.integers(0, root.graph.colours - 1)), data.draw(st.integers(0, 3))
    cases = root.narrowed(colour, 0, most), root.narrowed(colour, most + 1, day.cars)
    for case in cases:
        small.finish(case.feasible())
        fewest, limit = case.run_limits(colour)
        inside = (
            c for c, o in question.ranked if fewest <= runs_by_colour(day, o)[colour] <= limit
        )
        assert all(case.bound <= costs[question.rank] for costs in inside)
    leaves = (root.resources.leaf(case.multipliers) for case in cases)
    tree, bound = Branching(day.colour_names[colour], most, *leaves), min(c.bound for c in cases)
    assert max(0, question.checked(root.resources.certificate(tree, bound).to_json())) == bound
    assert question.checked(root.resources.certificate(tree, 99).to_json()) <= question.least


@examples(200)
@given(small.painted_days().filter(lambda day: len(day.objectives) > 1), st.data())
def test_a_whole_tree_stays_below_the_truth(day, data):
    question = Question(day, data)
    assume(question.dual.graph.minds_colours)
    small.finish(question.dual.feasible())
    tree = RunTree(question.dual)
    while small.finish(tree.split(question.least + 9)):
        pass
    assert question.dual.bound <= tree.bound <= question.least
    assert max(0, question.checked(tree.certificate().to_json())) == tree.bound


@examples(150)
@given(DAYS, st.data())
def test_the_bounds_of_a_run_hold_for_the_optimum_whatever_its_order(day, data):
    order = data.draw(st.sampled_from(small.all_orders(day)))
    incumbent = Incumbent(day, Deadline(), to_labels(day, np.array(order)))
    bounds = LaterBounds(incumbent)
    while bounds.waiting():
        small.finish(bounds.steps())
    assert all(map(int.__le__, incumbent.bounds, small.optimum(day)))
    assert cp.check(day, incumbent.result("")).certified and "failures" not in incumbent.details


@pytest.fixture(scope="module")
def forced():
    """Red cars all need the roof, so keeping its ratio takes a change after each."""
    classes = [CarClass("A", 20, [1], "red"), CarClass("B", 20, [0], "blue")]
    day = Instance("day", [Option("roof", 1, 2)], classes, "renault", objectives=(HIGH, COLOUR))
    return day, hybrid.solve(day, without=["position-model"]).to_json()


def test_a_bound_says_what_it_assumes(forced):
    day, result = forced
    (proof,) = result["certificate"]["objectives"][COLOUR]["joint"]
    assert (proof["assumes"], proof["bound"], result["status"]) == ({HIGH: 0}, 38, "optimal")
    assert cp.check(day, result).certified


@pytest.mark.parametrize(
    "forgery",
    [
        {"assumes": {}},
        {"assumes": {HIGH: 5}},
        {"assumes": {HIGH: -1}},
        {"assumes": {HIGH: 0, COLOUR: 99}},
        {"options": []},
        {"options": [0, 0]},
        {"rules": [0]},
        {"longest_run": 1},
        {"run_prices": [-MULTIPLIER_SCALE, 0]},
        {"budget_prices": {COLOUR: 1}},
        {"prices": [2**70, 0]},
        {"prices": ["1", 0]},
    ],
)
def test_a_forged_certificate_fails(forced, forgery):
    day, result = forced[0], copy.deepcopy(forced[1])
    result["certificate"]["objectives"][COLOUR]["joint"][0] |= forgery
    assert not cp.check(day, result).valid


@pytest.fixture(scope="module")
def branched():
    """A red batch has two roofs at most, and so has a blue one. So five roofs of each take three
    batches of each, where the master LP takes two and a half."""
    classes = [
        CarClass(f"{colour} {roof}", demand, [roof], colour)
        for colour, roof, demand in [("red", 1, 5), ("blue", 1, 5), ("grey", 0, 12)]
    ]
    day = Instance("day", [Option("roof", 2, 3)], classes, "renault", objectives=(HIGH, COLOUR))
    return day, hybrid.solve(day, without=["position-model"]).to_json()


def test_branching_proves_what_the_root_cannot(branched):
    day, result = branched
    (proof,) = result["certificate"]["objectives"][COLOUR]["joint"]
    assert (proof["bound"], result["status"], len(proof["branches"])) == (9, "optimal", 2)
    assert cp.check(day, result).certified


def first_leaf(tree, side):
    return first_leaf(tree["branches"][side], side) if "branches" in tree else tree


FORGED_TREES = {
    "a missing branch": lambda tree: tree["branches"].pop(),
    "no branch": lambda tree: tree["branches"].clear(),
    "one branch twice": lambda tree: tree.update(branches=[tree["branches"][1]] * 2),
    "overlapping limits": lambda tree: tree["branches"][0].update(most=3),
    "a gap between limits": lambda tree: tree["branches"][1].update(least=4),
    "a limit of its own": lambda tree: tree["branches"][1].update(most=3),
    "an unknown colour": lambda tree: tree.update(colour="mauve"),
    "another colour": lambda tree: tree.update(colour="grey"),
    "a price of the wrong sign": lambda tree: first_leaf(tree, 1).update(run_prices=[-1] * 3),
    "a leaf without prices": lambda tree: first_leaf(tree, 0).update(prices=[0] * 3),
    "a leaf for the tree": lambda tree: tree.update(first_leaf(tree, 1)) or tree.pop("branches"),
}


@pytest.mark.parametrize("forgery", FORGED_TREES)
def test_a_forged_tree_fails(branched, forgery):
    day, result = branched[0], copy.deepcopy(branched[1])
    FORGED_TREES[forgery](result["certificate"]["objectives"][COLOUR]["joint"][0])
    assert not cp.check(day, result).valid


def test_the_manuals_day_is_proven_in_every_objective():
    folder = ROOT / "examples"
    files = {"ratios_file": folder / "ratios.csv", "previous": folder / "yesterday.csv"}
    day = carseq.read(folder / "orders.csv", batch_limit=8, **files)
    result = hybrid.solve(day)
    assert list(result.bounds.values()) == list(result.costs.values()) == [1, 0, 14]
    assert cp.check(day, result).certified


@pytest.fixture(scope="module")
def in_stretches():
    """Only red cars have a tow bar, and the first half needs one in every pair."""
    classes = [CarClass("red", 4, [], "red", features=["tow"]), CarClass("blue", 12, [], "blue")]
    rules = [Rule("early tows", "tow", "at least 1 per 2", "1-8")]
    day = Instance("day", [], classes, "renault", rules=rules)
    return day, hybrid.solve(day, without=["position-model"]).to_json()


def test_a_rule_on_part_of_the_line_raises_the_bound(in_stretches):
    day, result = in_stretches
    assert (result["bounds"][COLOUR], result["status"]) == (4, "optimal")
    assert cp.check(day, result).certified


@pytest.mark.parametrize(
    "series",
    [
        [],
        [[0, 0, 8, 2, 2, 1, 2]],
        [[0, 0, 4, 2, 2, 2, 2]],
        [[0, 1, 4, 2, 2, 1, 2]],
        [[0, 0, 7, 2, 1, 1, 2]],
        [[0, 0, 2**70, 2, 2, 1, 2]],
        [[1, 0, 4, 2, 2, 1, 2]],
        [[0, 0, 4, 2, 2, 1]],
        [[0, 0, 4, 2, 2, 1, "2"]],
        "none",
    ],
)
def test_a_series_that_the_rule_does_not_have_proves_nothing(in_stretches, series):
    day, result = in_stretches[0], copy.deepcopy(in_stretches[1])
    result["certificate"]["objectives"][COLOUR]["joint"][0]["series"] = series
    assert not cp.check(day, result).valid

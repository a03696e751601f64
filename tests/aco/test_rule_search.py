"""Local search and ants under rules."""

import numpy as np
import pytest
import small
from harness import examples
from hypothesis import given
from hypothesis import strategies as st

import aco
from aco.local.search import Annealing
from carseq import CarClass, InputError, Instance, Rule
from carseq.jit.random import random_state
from carseq.sequences import to_class_sequence
from carseq.starts.first_sequence import first_sequence

DAYS = small.ruled_instances(max_cars=20, max_window=7)


@examples(200)
@given(DAYS, st.sampled_from([None, 0, 2]), st.integers(0, 3))
def test_the_search_keeps_count_and_its_shift_limit(instance, max_shift, added):
    start = first_sequence(instance)
    baseline = small.baseline_of(start, max(0, instance.cars - added), max_shift)
    search = Annealing(instance, start, random_state(0), baseline=baseline)
    search.steer(np.full(len(search.account_units), 0.5))
    search.run(3000, 1.0, (-1,))
    best, last = search.best_sequence, search._sequence_of(search._line.car)
    assert search.best_cost == instance.weighted(small.naive_costs(instance, best))
    assert search._line.costs[0] == instance.weighted(small.naive_costs(instance, last))
    assert small.keeps_limit(instance, last) and baseline.holds(last) and baseline.holds(best)


@given(small.ruled_instances(), st.sampled_from(["aco-3d", "aco-0+", "mmas"]))
def test_colonies_report_true_costs(instance, variant):
    result = aco.search(instance, variant, cycles=2, workers=1)
    costs = small.naive_costs(instance, to_class_sequence(instance, result.sequence))
    assert tuple(result.costs.values()) == costs and "failures" not in result.details
    assert min(result.details["colony"]["cycle_costs"], default=result.cost) >= result.cost


@pytest.mark.parametrize(
    "phrase", ["at least 3 apart", "exactly 1 per 4", "at least 1 in 4", "before not a"]
)
def test_ants_see_a_rule(phrase):
    classes = [CarClass("A", 25, [], "red", features=["a"]), CarClass("B", 75, [], "red")]
    day = Instance("day", [], classes, rules=[Rule("r", "a", phrase)])
    assert aco.search(day, "greedy", cycles=1).cost == 0
    with pytest.raises(InputError, match="cannot apply"):
        aco.search(day, "aco-m")

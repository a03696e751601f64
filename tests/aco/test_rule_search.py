"""Local search and ants under rules."""

import numpy as np
import pytest
import small
from hypothesis import given, settings
from hypothesis import strategies as st

import aco
from aco.local import rule_annealing
from aco.local.line import Move, colour_delta
from aco.local.search import RuleSearch
from carseq import CarClass, InputError, Instance, Rule
from carseq.jit.random import random_state
from carseq.run.replanning import Tether
from carseq.run.starts import first_order
from carseq.sequences import to_order

DAYS = small.ruled_instances(max_cars=20, max_window=7)


@settings(max_examples=500)
@given(DAYS, st.data())
def test_each_moves_price(instance, data):
    order = data.draw(st.permutations(first_order(instance).tolist()))
    search = RuleSearch(instance, np.array(order), random_state(0))
    ruled, line = search._ruled, search._line
    ruled.hope[:] = 2**60
    a = data.draw(st.integers(0, instance.cars - 1))
    b, c, d = sorted(data.draw(st.integers(a + 1, instance.cars)) for _ in range(3))
    if data.draw(st.booleans()) and c + b - a <= instance.cars:
        d = c + b - a
    flips = data.draw(st.tuples(st.booleans(), st.booleans()))
    first, second = order[a:b][:: -1 if flips[0] else 1], order[c:d][:: -1 if flips[1] else 1]
    moved = order[:a] + second + order[b:c] + first + order[d:]
    move = Move(*(line.first + cut for cut in (a, b, c, d)), *flips)
    rule_annealing.price(ruled, line, move, 0, 0)
    priced = dict.fromkeys(instance.objectives, 0) | {"colour_changes": colour_delta(line, move)}
    for stage, change in zip(ruled.stages, ruled.change, strict=True):
        priced[search.term_objectives[stage[rule_annealing.TERM]]] += change
    actual = np.subtract(*(small.naive_costs(instance, o) for o in (moved, order)))
    assert [priced[objective] for objective in instance.objectives] == actual.tolist()


@settings(max_examples=300)
@given(DAYS, st.sampled_from([None, 0, 2]), st.integers(0, 3))
def test_the_search_keeps_count_and_its_tether(instance, max_shift, added):
    start = first_order(instance)
    tether = Tether(start, max(0, instance.cars - added), max_shift)
    search = RuleSearch(instance, start, random_state(0), tether=tether)
    search.steer(np.full(len(search.term_costs), 0.5))
    search.run(3000, 1.0, (-1,))
    best, last = search.best_order, search._order_of(search._line.car)
    assert search.best_cost == instance.weighted(small.naive_costs(instance, best))
    assert search._line.costs[0] == instance.weighted(small.naive_costs(instance, last))
    assert small.keeps_limit(instance, last) and tether.holds(last) and tether.holds(best)


@given(small.ruled_instances(), st.sampled_from(["aco-3d", "aco-0+", "mmas"]))
def test_colonies_report_true_costs(instance, variant):
    result = aco.search(instance, variant, cycles=2, workers=1)
    costs = small.naive_costs(instance, to_order(instance, result.sequence))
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

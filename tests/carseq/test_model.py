"""The model, the scorer and the first sequence."""

from dataclasses import replace

import numpy as np
import pytest
import small
from hypothesis import given
from hypothesis import strategies as st

import carseq
from carseq import CarClass, InputError, Instance, Option
from carseq.paint import fewest_changes, require_feasible_batches, within_batch_limit
from carseq.restrictions.freezing import remainder
from carseq.scoring import sequence_costs, window_costs
from carseq.starts.first_sequence import first_sequence
from carseq.terms.objectives import COLOUR

PAIR = Instance("pair", [Option("roof", 1, 3)], [CarClass("a", 3, [1]), CarClass("b", 3, [0])])


@pytest.mark.parametrize(("rule", "cost"), [("windows", 2), ("excess", 3), ("renault", 4)])
def test_rules_count_the_last_window(rule, cost):
    assert carseq.cost(PAIR.with_rule(rule), "bbbaaa") == cost


def test_conflicts_say_where():
    assert carseq.conflicts(PAIR, "abbaba") == [(0, 3, 2, 1)]


@pytest.mark.parametrize("sequence", ["aaabb", "aaaabb", "aaabbc"])
def test_a_sequence_must_meet_the_demand(sequence):
    with pytest.raises(InputError):
        carseq.cost(PAIR, sequence)


@pytest.mark.parametrize(
    "change",
    [
        {"rule": "other"},
        {"classes": [CarClass(0, 0, [1])]},
        {"classes": [CarClass(0, 1, [1, 0])]},
        {"classes": [CarClass(0, 1, [1]), CarClass("0", 1, [0])]},
        {"classes": [CarClass(0, 10**9, [1])]},
        {"classes": [CarClass(0, 2, [1], vehicles=("x", "x"))]},
        {"batch_limit": 3},
        {"objectives": ["speed"]},
        {"given_order": [0, 1]},
    ],
)
def test_an_instance_is_validated(change):
    with pytest.raises(InputError):
        replace(PAIR, **change)


@given(small.any_instances(max_cars=12), st.randoms())
def test_scorer_and_automaton_agree_with_a_naive_count(instance, random):
    order = first_sequence(instance).tolist()
    random.shuffle(order)
    assert sequence_costs(instance, np.array(order)) == small.naive_costs(instance, order)
    for option in range(len(instance.options)):
        tables = instance.terms[option].automata() or []
        cost = sum(table.sunk_cost + table.cost_of(np.array(order)) for table in tables)
        assert cost == window_costs(instance, np.array(order), option).sum()


@given(small.instances(plant=True).filter(lambda instance: instance.colour_names))
def test_fewest_colour_changes_is_exact_and_reached(instance):
    instance = replace(instance, objectives=[COLOUR])
    start = first_sequence(instance)
    assert small.keeps_limit(instance, start)
    assert (
        (fewest_changes(instance)[0],) == small.optimum(instance) == sequence_costs(instance, start)
    )


@given(small.instances(plant=True, max_cars=12), st.randoms())
def test_mending_meets_the_batch_limit_and_leaves_a_valid_order_alone(instance, random):
    order = first_sequence(instance).tolist()
    random.shuffle(order)
    mended = within_batch_limit(instance, np.array(order)).tolist()
    assert sorted(mended) == sorted(order)
    assert small.keeps_limit(instance, mended)
    assert mended == order or not small.keeps_limit(instance, order)


@given(small.any_instances(max_cars=6).filter(lambda instance: instance.cars > 1), st.data())
def test_the_rest_of_a_frozen_line_differs_by_a_constant(instance, data):
    orders = small.all_orders(instance)
    count = data.draw(st.integers(1, instance.cars - 1))
    frozen = data.draw(st.sampled_from(orders))[:count]
    rest = remainder(instance, np.array(frozen))
    differences = {
        tuple(
            np.subtract(small.naive_costs(instance, o), sequence_costs(rest, np.array(o[count:])))
        )
        for o in orders
        if o[:count] == frozen
    }
    assert len(differences) == 1
    assert small.keeps_limit(instance, [*frozen, *first_sequence(rest)])


def test_an_impossible_batch_limit_is_explained():
    classes = [CarClass(0, 7, [], "red"), CarClass(1, 1, [], "blue")]
    with pytest.raises(InputError, match=r"7 cars have colour 'red'.*at least 4"):
        require_feasible_batches(Instance("paint", [], classes, batch_limit=3))

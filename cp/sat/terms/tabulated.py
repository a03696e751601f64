"""Automata in the position model: a flow of one unit through the states, position by position."""

from collections import defaultdict
from itertools import pairwise
from typing import Any

import numpy as np

from carseq.run.scheduler import Steps
from carseq.terms.tabulated import Tabulated
from cp.sat.terms.free_cars import FreeCars, Sum, Units

KIND = Tabulated


def add(term: Tabulated, cars: FreeCars, units: Units) -> Steps:
    """A free position has an *arc*, a Boolean, for each state that can be reached there and each
    value. An arc also reads the fixed cars up to the next free position."""
    model = cars.model
    line = term.values[cars.sequence]
    index_of = {position: k for k, position in enumerate(cars.free.tolist())}
    free = [position for position in index_of if position in term.within]
    if not free:
        return
    values = np.unique(term.values[cars.classes]).tolist()
    has_value = {value: cars.is_one_of(term.values == value) for value in values}
    first_state = term.states_along(line[term.within.start : free[0]])[-1]
    flow_into: dict[int, Any] = {first_state: 1}
    for position, next_free in pairwise([*free, term.within.stop]):
        state_behind, fixed_costs = _read_from_each_state(term, line[position + 1 : next_free])
        arcs_by_head = defaultdict(list)
        arcs_by_value = defaultdict(list)
        arcs = []
        costs = []
        for state, flow in flow_into.items():
            leaving = [model.new_bool_var("") for _ in values]
            model.add(Sum.sum(leaving) == flow)
            for value, arc in zip(values, leaving, strict=True):
                following = term.next[state, value]
                arcs_by_head[int(state_behind[following])].append(arc)
                arcs_by_value[value].append(arc)
                arcs.append(arc)
                costs.append(int(term.cost[state, value] + fixed_costs[following]))
        for value in values:
            model.add(Sum.sum(arcs_by_value[value]) == has_value[value][index_of[position]])
        units.add(Sum.weighted_sum(arcs, costs))
        flow_into = {state: Sum.sum(entering) for state, entering in arcs_by_head.items()}
        yield


def _read_from_each_state(term: Tabulated, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each state: the state to which these values lead from there, and what they cost."""
    states = np.arange(len(term.next))
    costs = np.zeros(len(states), np.int64)
    for value in values.tolist():
        costs += term.cost[states, value]
        states = term.next[states, value]
    return states, costs

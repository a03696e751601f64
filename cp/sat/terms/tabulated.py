"""Automata in the position model: a flow of one unit through the states, position by position."""

from collections import defaultdict
from typing import Any

import numpy as np

from carseq.run.scheduler import Steps
from carseq.terms.tabulated import Tabulated
from cp.sat.terms.free_cars import FreeCars, Sum, Units

KIND = Tabulated


def add(term: Tabulated, cars: FreeCars, units: Units) -> Steps:
    """A free position has a Boolean for each state that can be reached there and each value. Such
    an arc also reads the fixed cars up to the next free position."""
    model, line = cars.model, term.values[cars.sequence]
    free = [(k, p) for k, p in enumerate(cars.free.tolist()) if p in term.within]
    if not free:
        return
    values = np.unique(term.values[cars.classes]).tolist()
    has = {value: cars.is_one_of(term.values == value) for value in values}
    first_state = term.states_along(line[term.within.start : free[0][1]])[-1]
    arriving: dict[int, Any] = {first_state: 1}
    stops = [*(position for _, position in free[1:]), term.within.stop]
    for (k, position), stop in zip(free, stops, strict=True):
        onwards, later_costs = _through(term, line[position + 1 : stop])
        heads, by_value = defaultdict(list), defaultdict(list)
        arcs, costs = [], []
        for state, flow in arriving.items():
            leaving = [model.new_bool_var("") for _ in values]
            model.add(Sum.sum(leaving) == flow)
            for value, arc in zip(values, leaving, strict=True):
                following = term.next[state, value]
                heads[int(onwards[following])].append(arc)
                by_value[value].append(arc)
                arcs.append(arc)
                costs.append(int(term.cost[state, value] + later_costs[following]))
        for value in values:
            model.add(Sum.sum(by_value[value]) == has[value][k])
        units.add(Sum.weighted_sum(arcs, costs))
        arriving = {state: Sum.sum(entering) for state, entering in heads.items()}
        yield


def _through(term: Tabulated, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From each state: where these values lead, and what they cost."""
    states = np.arange(len(term.next))
    costs = np.zeros(len(states), np.int64)
    for value in values.tolist():
        costs += term.cost[states, value]
        states = term.next[states, value]
    return states, costs

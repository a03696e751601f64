"""The options and rules that can be members of a joint graph, as automata that read a number for
each car: a bit, or a column's value."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from carseq.automata.tables import StateTable
from carseq.automata.windows import Windows, window_automaton
from carseq.model import Instance
from carseq.proof import CostSource
from carseq.terms.neighbours import Neighbours
from carseq.terms.spans import Spans
from cp.bounds.counting.one_option import binding_options
from cp.bounds.counting.rule_patterns import Pattern, partial_series, patterns, patterns_in

LONGEST_BLOCK = 200
MOST_VALUES = 64  # of a column whose neighbours count
MOST_SERIES = 4  # in a rule on some positions, since each adds stretches to a graph


class Machine(NamedTuple):
    """Its costs go to an `objective`, or to an account of that name with a `budget` of its own."""

    automaton: StateTable
    objective: str
    within: range | None = None  # the positions whose cars it reads, unless that is all
    placed: np.ndarray | None = None  # for blocks: by state, the cars of the one that is begun
    budget: int | None = None

    @property
    def marked(self) -> np.ndarray:
        """For each class, the value that it reads."""
        return self.automaton.value_of


def counter(name: str, marked: np.ndarray, within: range, most: int) -> Machine:
    """A machine that allows so many marked cars in those positions."""
    counting = StateTable(marked.astype(np.int64), np.zeros((1, 2), np.int64), np.array([[0, 1]]))
    return Machine(counting, name, within, budget=most)


def machines_by_member(
    instance: Instance, objective: str, assumes: Mapping[str, int]
) -> dict[CostSource, list[Machine]]:
    """The objective's own options and the earlier ones'; and the rules that are assumed kept; and,
    where the objective counts colours, its own rules on neighbours."""
    found = {}
    for name in (objective, *assumes):
        for j in binding_options(instance, name):
            ratio = instance.terms[j]
            tables = ratio.automata()
            if tables:
                found[CostSource(False, j)] = [Machine(t.times(ratio.weight), name) for t in tables]
    for k, rule in enumerate(instance.applied_rules):
        if isinstance(rule, Spans) and assumes.get(rule.objective) == 0:
            built = _of_rule(instance, k, rule)
            if built and all(built):
                found[CostSource(True, k)] = [machine for machine in built if machine]
        elif isinstance(rule, Neighbours) and rule.within == range(instance.cars):
            is_own = rule.objective == objective and instance.ranking[objective].colour_weight
            if (is_own or assumes.get(rule.objective) == 0) and rule.values.max() < MOST_VALUES:
                tables = rule.automata() or []
                found[CostSource(True, k)] = [
                    Machine(table.times(rule.weight), rule.objective) for table in tables
                ]
    return found


def _of_rule(instance: Instance, number: int, rule: Spans) -> list[Machine | None]:
    """None stands for one that would be too big."""
    machines = [_of_pattern(pattern, rule.objective) for pattern in patterns(instance, number)]
    partial = partial_series(instance, number)
    if len(partial) > MOST_SERIES:
        return []
    for series in partial:
        within, name = (
            range(series.start, series.stop),
            f"rule {number}, {series.start} to {series.stop}",
        )
        if series.number > 1:
            machines += [
                _of_pattern(p, rule.objective, within) for p in patterns_in(series, rule.marked)
            ]
            continue
        if series.most < series.size:
            machines.append(counter(f"{name}, marked", rule.marked, within, series.most))
        if series.least > 0:
            machines.append(
                counter(f"{name}, others", ~rule.marked, within, series.size - series.least)
            )
    return machines


def _of_pattern(pattern: Pattern, objective: str, within: range | None = None) -> Machine | None:
    """Its costs only say whether a car breaks the pattern, which is all that matters of a rule that
    is kept.
    """
    marked, earlier, size, most, least, blocks = pattern
    if not blocks:
        loads = np.array(marked, np.int64), np.array(earlier, np.int64)
        windows = window_automaton(Windows(*loads, most, size, 1 - size, "renault"))
        return windows and Machine(windows, objective, within)
    if size > LONGEST_BLOCK:
        return None
    top = most if most < size else least  # past that, the count tells no more
    states = [(len(earlier), min(sum(earlier), top))]
    index, arcs = {states[0]: 0}, []
    for placed, count in states:
        for held in (count, count + 1):
            following = (0, 0) if placed + 1 == size else (placed + 1, min(held, top))
            breaks = held > most or (placed + 1 == size and held < least)
            if following not in index:
                index[following] = len(states)
                states.append(following)
            arcs.append((index[following], breaks))
    table = np.array(arcs, np.int64).reshape(-1, 2, 2)
    by_blocks = StateTable(np.array(marked, np.int64), table[:, :, 0], table[:, :, 1])
    return Machine(by_blocks, objective, within, np.array(states)[:, 0])

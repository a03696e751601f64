"""The options and rules that can be members of a joint graph.

Each becomes one or more *machines*. A machine is an automaton that reads a number for each car, a
bit or a column's value, together with the positions that it reads and where its costs go.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from carseq.automata.tables import StateTable
from carseq.automata.windows import Windows, window_automaton
from carseq.model import Instance
from carseq.proof import CostSource
from carseq.terms.neighbours import Neighbours
from carseq.terms.spans import Series, Spans
from cp.bounds.counting.one_option import binding_options
from cp.bounds.counting.rule_patterns import Pattern, partial_series, patterns, patterns_in

# If any of these is raised, more rules can be members, and their graphs are larger.
LONGEST_BLOCK = 200  # in cars
MOST_VALUES = 64  # of a column whose neighbours count
MOST_SERIES = 4  # in a rule on some positions, since each adds stretches to a graph


class Machine(NamedTuple):
    """An automaton whose costs count for an `objective`.

    If it has a `budget` of its own, its costs count against that, and `objective` only names it.
    """

    automaton: StateTable
    objective: str
    within: range | None = None  # the positions whose cars it reads, unless that is all
    placed: np.ndarray | None = None  # for blocks: by state, the cars of the one that is begun
    budget: int | None = None

    @property
    def marked(self) -> np.ndarray:
        """For each class, the value that the automaton reads."""
        return self.automaton.value_of


def counter(name: str, marked: np.ndarray, within: range, most: int) -> Machine:
    """A machine that allows so many marked cars in those positions.

    It has one state, and each marked car costs 1 of its budget.
    """
    counting = StateTable(
        value_of=marked.astype(np.int64), next=np.zeros((1, 2), np.int64), cost=np.array([[0, 1]])
    )
    return Machine(counting, name, within, budget=most)


def machines_by_member(
    instance: Instance, objective: str, assumes: Mapping[str, int]
) -> dict[CostSource, list[Machine]]:
    """The machines of all that may join the objective's graph, given the earlier costs it assumes.

    Those are the options of the objective and of the earlier ones, and the rules that are assumed
    kept. Where the objective counts colours, its own rules on neighbours may join too.
    """
    found = {}
    for name in (objective, *assumes):
        for option in binding_options(instance, name):
            ratio = instance.terms[option]
            tables = ratio.automata()
            if tables:
                found[CostSource(is_rule=False, number=option)] = [
                    Machine(table.times(ratio.weight), name) for table in tables
                ]
    for number, rule in enumerate(instance.applied_rules):
        source = CostSource(is_rule=True, number=number)
        is_kept = assumes.get(rule.objective) == 0
        if isinstance(rule, Spans) and is_kept:
            machines = _of_spans(instance, number, rule)
            if machines:
                found[source] = machines
        elif isinstance(rule, Neighbours) and rule.within == range(instance.cars):
            is_own = rule.objective == objective and instance.ranking[objective].colour_weight
            if (is_own or is_kept) and rule.values.max() < MOST_VALUES:
                tables = rule.automata() or []
                found[source] = [
                    Machine(table.times(rule.weight), rule.objective) for table in tables
                ]
    return found


def _of_spans(instance: Instance, number: int, rule: Spans) -> list[Machine]:
    """The machines of a rule on spans that is kept. It gets none if any would be too big."""
    machines = [_of_pattern(pattern, rule.objective) for pattern in patterns(instance, number)]
    partial = partial_series(instance, number)
    if len(partial) > MOST_SERIES:
        return []
    for series in partial:
        if series.number > 1:
            within = range(series.start, series.stop)
            for pattern in patterns_in(series, rule.marked):
                machines.append(_of_pattern(pattern, rule.objective, within))
        else:
            machines += _of_total(number, series, rule.marked)
    built = [machine for machine in machines if machine]
    return built if len(built) == len(machines) else []


def _of_total(number: int, span: Series, marked: np.ndarray) -> list[Machine]:
    """A counter for each limit of a single span. Too few marked cars are too many others."""
    within = range(span.start, span.stop)
    name = f"rule {number}, {span.start} to {span.stop}"
    counters = []
    if span.most < span.size:
        counters.append(counter(f"{name}, marked", marked, within, span.most))
    if span.least > 0:
        counters.append(counter(f"{name}, others", ~marked, within, span.size - span.least))
    return counters


def _of_pattern(pattern: Pattern, objective: str, within: range | None = None) -> Machine | None:
    """The pattern's machine, or None if it would be too big.

    Its costs only say whether a car breaks the pattern, which is all that matters of a kept rule.
    """
    if pattern.blocks:
        return _of_blocks(pattern, objective, within)
    marked = np.array(pattern.marked, np.int64)
    earlier = np.array(pattern.earlier, np.int64)
    first_start = 1 - pattern.size  # The first window ends with the first car.
    windows = Windows(marked, earlier, pattern.most, pattern.size, first_start, "renault")
    automaton = window_automaton(windows)
    return Machine(automaton, objective, within) if automaton else None


def _of_blocks(pattern: Pattern, objective: str, within: range | None) -> Machine | None:
    """A machine whose state is how many cars the begun block has, and how many are marked."""
    marked, earlier, size, most, least, _ = pattern
    if size > LONGEST_BLOCK:
        return None
    highest_count = most if most < size else least  # Past that, the count tells no more.
    start = (len(earlier), min(sum(earlier), highest_count))
    states = [start]
    numbers = {start: 0}
    arcs = []
    for placed, count in states:  # The list grows as new states are found.
        ends_block = placed + 1 == size
        for held in (count, count + 1):  # The car is not marked, or it is.
            following = (0, 0) if ends_block else (placed + 1, min(held, highest_count))
            breaks = held > most or (ends_block and held < least)
            if following not in numbers:
                numbers[following] = len(states)
                states.append(following)
            arcs.append((numbers[following], int(breaks)))
    table = np.array(arcs, np.int64).reshape(-1, 2, 2)
    automaton = StateTable(np.array(marked, np.int64), next=table[:, :, 0], cost=table[:, :, 1])
    return Machine(automaton, objective, within, placed=np.array(states)[:, 0])

"""The joint graph around one plan, with a layer for each car.

No walk on it costs more than the plan in any *held* term, which is one that ranks with or before
the colour changes. Colours are not in the graph: the passes add them.

A *mark* is a yes or no that some terms see of a car, such as an option. A mark with a small
automaton is *free*: it may move, but may overload a span only as far as the plan does. All else
that the held terms see of a car is *pinned*, and keeps its place. The graph is the product of the
free marks' automata.

For example, take the ratio 1/2 and the plan 1 1 0 0, where 1 is a car with the option. Its first
window is overloaded, so a walk may overload that one too, and no other. The graph then has 1 1 0 1
and 0 1 0 1, but not 0 1 1 0. It does not count the cars: that is left to the weights.
"""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from carseq.model import Instance
from carseq.paint import colour_objective
from carseq.terms.neighbours import ColourChanges
from carseq.terms.spans import Spans
from carseq.terms.term import Term

# A mark is pinned if its automaton has more states than this in any layer. If this is raised, marks
# with longer windows may move, and leave less room in the graph for others.
MOST_STATES = 12
NOWHERE = -1  # In the place of a next state: the car would break a span.

# A state of a mark's automaton. For each span that is open, it has the positions that are left, the
# load that still fits (its *room*), and the load that is still needed (its *lack*).
OpenSpans = tuple[tuple[int, int, int], ...]
# For each position, a table of the next state: by state, and by whether the car has the mark.
Automaton = list[np.ndarray]


class Layers(NamedTuple):
    """The graph. Nodes are numbered layer by layer from the start, and arcs by the node that they
    leave. Layer k has the nodes that are reached after k cars."""

    first_node: np.ndarray  # per layer, and one past the last
    first_arc: np.ndarray  # per node, and one past the last
    head: np.ndarray  # per arc: the node that it leads to
    pattern: np.ndarray  # per arc: the pattern of its car


class _Mark(NamedTuple):
    marked: np.ndarray  # per class
    automaton: Automaton  # It is empty if it would have too many states.

    @property
    def width(self) -> float:
        """The mean number of states in a layer."""
        if not self.automaton:
            return np.inf
        return float(np.mean([len(table) for table in self.automaton]))


class _LayerArcs(NamedTuple):
    """The arcs from one layer to the next, with the nodes of each layer numbered from 0."""

    tail: np.ndarray
    head: np.ndarray
    pattern: np.ndarray


def held_terms(instance: Instance) -> list[Term]:
    """The terms that the ants must not make worse."""
    colour_rank = instance.objectives.index(colour_objective(instance) or "")
    terms: list[Term] = []
    for name in instance.objectives[: colour_rank + 1]:
        terms += instance.ranking[name].terms
    return [term for term in terms if not isinstance(term, ColourChanges)]


def patterns_of(instance: Instance) -> np.ndarray:
    """For each class, a number that is equal for classes which the held terms cannot tell apart."""
    return _numbered_alike(instance, [term.traits() for term in held_terms(instance)])


def layers_around(instance: Instance, sequence: np.ndarray, most_states: float) -> Layers:
    """The graph around the sequence, with no more than about so many states in a layer.

    Marks are freed while they fit. Those come first that say most about a car's colour, for the
    states that they take.
    """
    terms_by_mark: dict[bytes, list[Spans]] = {}
    pinned = []
    for term in held_terms(instance):
        if isinstance(term, Spans) and term.amounts.max() == 1:
            terms_by_mark.setdefault(term.marked.tobytes(), []).append(term)
        else:
            pinned.append(term.traits())
    marks = [
        _Mark(terms[0].marked, _automaton(terms, sequence)) for terms in terms_by_mark.values()
    ]

    def usefulness(mark: _Mark) -> float:
        return _information(instance, mark.marked) / np.log(1 + mark.width)

    free = []
    states = 1.0
    for mark in sorted(marks, key=usefulness, reverse=True):
        if mark.automaton and states * mark.width <= most_states:
            free.append(mark)
            states *= mark.width
        else:
            pinned.append(mark.marked)
    return _product(free, patterns_of(instance), _numbered_alike(instance, pinned), sequence)


def _numbered_alike(instance: Instance, traits: Sequence[np.ndarray]) -> np.ndarray:
    """For each class, a number that is equal for classes which agree in all of these tables."""
    zeros = np.zeros_like(instance.demand)  # With this column, there may be no tables at all.
    _, numbers = np.unique(np.column_stack([zeros, *traits]), axis=0, return_inverse=True)
    return numbers.ravel()


def _information(instance: Instance, marked: np.ndarray) -> float:
    """The mutual information of a car's mark and its colour."""
    joint = np.zeros((2, len(instance.colour_names)))
    np.add.at(joint, (marked.astype(np.int64), instance.colours), instance.demand / instance.cars)
    independent = np.outer(joint.sum(axis=1), joint.sum(axis=0))
    occurs = joint > 0
    return float(joint[occurs] @ np.log(joint[occurs] / independent[occurs]))


def _automaton(terms: Sequence[Spans], sequence: np.ndarray) -> Automaton:
    """The automaton of one mark's terms. It is empty if a layer would have too many states."""
    after_a_car = cache(_after_a_car)
    states: dict[OpenSpans, int] = {(): 0}
    tables = []
    for opened in _spans_by_start(terms, sequence):
        next_states: dict[OpenSpans, int] = {}
        heads = []
        for state in states:
            for load in (0, 1):
                head = after_a_car(state + opened, load)
                if head is None:
                    heads.append(NOWHERE)
                else:
                    heads.append(next_states.setdefault(head, len(next_states)))
        if len(next_states) > MOST_STATES:
            return []
        tables.append(np.array(heads).reshape(-1, 2))
        states = next_states
    return tables


def _spans_by_start(terms: Sequence[Spans], sequence: np.ndarray) -> list[OpenSpans]:
    """For each position, the spans that open there. Where the sequence breaks a span, its limits
    are widened to the sequence's load."""
    load_before = np.append(0, np.cumsum(terms[0].amounts[sequence]))
    opening: list[OpenSpans] = [()] * len(sequence)
    for term in terms:
        start, stop, least, most = term.spans
        load = load_before[stop] - load_before[start]
        rooms = np.maximum(most, load)
        lacks = np.minimum(least, load)
        rows = np.column_stack([start, stop - start, rooms, lacks])
        for first, length, room, lack in rows[start < stop].tolist():
            opening[first] += ((length, room, lack),)
    return opening


def _after_a_car(spans: OpenSpans, load: int) -> OpenSpans | None:
    """The spans that can still bind after a car with this load, or None if it breaks one."""
    still_open = []
    for left, room, lack in spans:
        left -= 1
        room -= load
        lack = max(0, lack - load)
        if room < 0 or lack > left:
            return None
        if lack > 0 or room < left:
            # Room beyond the positions left is of no use, and would only tell equal states apart.
            still_open.append((left, min(room, left), lack))
    return tuple(still_open)


def _product(
    free: Sequence[_Mark], pattern_of: np.ndarray, pinned_of: np.ndarray, sequence: np.ndarray
) -> Layers:
    """The product of the free marks' automata. A class may stand wherever the sequence has one with
    the same number in `pinned_of`.

    A node's *code* has a digit for each free mark, to the base MOST_STATES: that mark's state.
    """
    todays_classes = np.unique(sequence)
    _, first_with_pattern = np.unique(pattern_of[todays_classes], return_index=True)
    one_of_each_pattern = todays_classes[first_with_pattern]
    codes = np.zeros(1, np.int64)
    layers = []
    for position, pinned in enumerate(pinned_of[sequence].tolist()):
        classes = one_of_each_pattern[pinned_of[one_of_each_pattern] == pinned]
        # These two tables are by node and class.
        head_codes = np.zeros((len(codes), len(classes)), np.int64)
        is_allowed = np.ones(head_codes.shape, np.bool_)
        for digit, mark in enumerate(free):
            states = codes // MOST_STATES**digit % MOST_STATES
            loads = mark.marked[classes].astype(np.int64)
            next_states = mark.automaton[position][states][:, loads]
            head_codes += next_states * MOST_STATES**digit
            is_allowed &= next_states != NOWHERE
        tail, choice = np.nonzero(is_allowed & (head_codes >= 0))
        codes, head = np.unique(head_codes[tail, choice], return_inverse=True)
        layers.append(_LayerArcs(tail, head, pattern_of[classes[choice]]))
    return _joined(*_without_dead_ends(layers, last_nodes=len(codes)))


def _without_dead_ends(
    layers: Sequence[_LayerArcs], last_nodes: int
) -> tuple[list[_LayerArcs], list[int]]:
    """The arcs from which the last layer can be reached, with their nodes numbered anew, and how
    many nodes each layer then has."""
    alive = np.arange(last_nodes)
    kept = []
    sizes = [last_nodes]
    for arcs in reversed(layers):
        leads_on = np.isin(arcs.head, alive)
        head = np.searchsorted(alive, arcs.head[leads_on])
        alive, tail = np.unique(arcs.tail[leads_on], return_inverse=True)
        kept.append(_LayerArcs(tail, head, arcs.pattern[leads_on]))
        sizes.append(len(alive))
    return kept[::-1], sizes[::-1]


def _joined(layers: Sequence[_LayerArcs], sizes: Sequence[int]) -> Layers:
    """The layers as one graph, with the nodes numbered all the way through."""
    first_node = np.append(0, np.cumsum(sizes))
    tail = np.concatenate([arcs.tail + first_node[k] for k, arcs in enumerate(layers)])
    head = np.concatenate([arcs.head + first_node[k + 1] for k, arcs in enumerate(layers)])
    pattern = np.concatenate([arcs.pattern for arcs in layers])
    first_arc = np.searchsorted(tail, np.arange(first_node[-1] + 1))
    return Layers(*(np.array(table, np.uint32) for table in (first_node, first_arc, head, pattern)))

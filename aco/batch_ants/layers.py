"""The joint graph around one plan, with a layer for each car.

No walk on it costs more than the plan in any term that ranks with or before the colour changes. A
mark with a small automaton may move, but may overload a span only as far as the plan does. All else
that those terms see of a car keeps its place. Colours are free: the passes add them.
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

MOST_STATES = 12  # of one mark's automaton, in any layer
NOWHERE = -1

# An open span: the positions that it has left, the load that still fits, and the load that it
# lacks.
OpenSpans = tuple[tuple[int, int, int], ...]


class Layers(NamedTuple):
    """Nodes are numbered layer by layer from the start, and arcs by the node that they leave."""

    first_node: np.ndarray  # per layer, and one past the last
    first_arc: np.ndarray  # per node, and one past the last
    head: np.ndarray
    pattern: np.ndarray  # per arc: what the terms see of its car


def held_terms(instance: Instance) -> list[Term]:
    """Those that the ants must not make worse."""
    rank = instance.objectives.index(colour_objective(instance) or "")
    terms = (t for name in instance.objectives[: rank + 1] for t in instance.ranking[name].terms)
    return [term for term in terms if not isinstance(term, ColourChanges)]


def patterns_of(instance: Instance) -> np.ndarray:
    """For each class, a number that is equal for classes which the held terms cannot tell apart."""
    traits = np.column_stack([instance.demand * 0, *(t.traits() for t in held_terms(instance))])
    return np.unique(traits, axis=0, return_inverse=True)[1].ravel()


def layers_around(instance: Instance, sequence: np.ndarray, most_states: float) -> Layers:
    """It frees marks while a layer has no more than about so many states. Those come first that say
    most about a car's colour, for the states that they take."""
    by_mark: dict[bytes, list[Spans]] = {}
    pinned = [instance.demand * 0]
    for term in held_terms(instance):
        if isinstance(term, Spans) and term.amounts.max() == 1:
            by_mark.setdefault(term.marked.tobytes(), []).append(term)
        else:
            pinned.append(term.traits())
    automata = [(_automaton(terms, sequence), terms[0].marked) for terms in by_mark.values()]
    free, states = [], 1.0
    automata.sort(key=lambda pair: -_information(instance, pair[1]) / np.log(1 + _width(pair[0])))
    for automaton, marked in automata:
        if automaton and states * _width(automaton) <= most_states:
            free.append((automaton, marked))
            states *= _width(automaton)
        else:
            pinned.append(marked)
    place_of = np.unique(np.column_stack(pinned), axis=0, return_inverse=True)[1].ravel()
    return _product(free, patterns_of(instance), place_of, sequence)


def _information(instance: Instance, marked: np.ndarray) -> float:
    """The mutual information of a car's mark and its colour."""
    joint = np.zeros((2, len(instance.colour_names)))
    np.add.at(joint, (1 * marked, instance.colours), instance.demand / instance.cars)
    independent = np.outer(joint.sum(axis=1), joint.sum(axis=0))
    return float(joint[joint > 0] @ np.log(joint[joint > 0] / independent[joint > 0]))


def _width(automaton: Sequence[np.ndarray] | None) -> float:
    return float(np.mean([len(table) for table in automaton])) if automaton else np.inf


def _automaton(terms: Sequence[Spans], sequence: np.ndarray) -> list[np.ndarray] | None:
    """For each position, the next state by state and bit. None if a layer has too many states."""
    so_far = np.append(0, np.cumsum(terms[0].amounts[sequence]))
    opening: list[OpenSpans] = [()] * len(sequence)
    for start, stop, least, most in (term.spans for term in terms):
        load = so_far[stop] - so_far[start]
        rows = np.column_stack(
            [start, stop - start, np.maximum(most, load), np.minimum(least, load)]
        )
        for first, length, room, lack in rows[start < stop].tolist():
            opening[first] += ((length, room, lack),)
    read, states, tables = cache(_read), {OpenSpans(): 0}, []
    for new in opening:
        following: dict[OpenSpans, int] = {}
        heads = (read(state + new, bit) for state in states for bit in (0, 1))
        numbers = [NOWHERE if h is None else following.setdefault(h, len(following)) for h in heads]
        if len(following) > MOST_STATES:
            return None
        tables.append(np.array(numbers).reshape(-1, 2))
        states = following
    return tables


def _read(spans: OpenSpans, bit: int) -> OpenSpans | None:
    """The spans that can still bind after a car, or None if it breaks one."""
    after = [(left - 1, room - bit, max(0, lack - bit)) for left, room, lack in spans]
    if any(room < 0 or lack > left for left, room, lack in after):
        return None
    return tuple((left, min(room, left), lack) for left, room, lack in after if lack or room < left)


def _product(
    free: Sequence[tuple[Sequence[np.ndarray], np.ndarray]],
    pattern_of: np.ndarray,
    place_of: np.ndarray,
    sequence: np.ndarray,
) -> Layers:
    """A class may stand where the plan has one with the same `place_of`."""
    today = np.unique(sequence)
    samples = today[np.unique(pattern_of[today], return_index=True)[1]]  # a class of each pattern
    codes, tables = np.zeros(1, np.int64), []
    for position, place in enumerate(place_of[sequence].tolist()):
        classes = samples[place_of[samples] == place]
        heads, is_open = np.zeros((len(codes), len(classes)), np.int64), True
        for k, (automaton, marked) in enumerate(free):
            digits = automaton[position][codes // MOST_STATES**k % MOST_STATES][
                :, 1 * marked[classes]
            ]
            heads, is_open = heads + digits * MOST_STATES**k, is_open & (digits != NOWHERE)
        tail, choice = np.nonzero(is_open & (heads >= 0))
        codes, head = np.unique(heads[tail, choice], return_inverse=True)
        tables.append(np.array([tail, head, pattern_of[classes[choice]]]))
    return _without_dead_ends(tables, len(codes))


def _without_dead_ends(tables: list[np.ndarray], last_nodes: int) -> Layers:
    """Each table has the tail, head and pattern of a layer's arcs, with nodes numbered by layer."""
    alive, sizes = np.arange(last_nodes), [last_nodes]
    for position in reversed(range(len(tables))):
        tail, head, pattern = tables[position][:, np.isin(tables[position][1], alive)]
        head = np.searchsorted(alive, head)
        alive, tail = np.unique(tail, return_inverse=True)
        tables[position] = np.array([tail, head, pattern])
        sizes.append(len(alive))
    first_node = np.append(0, np.cumsum(sizes[::-1]))
    shifts = np.column_stack([first_node[:-2], first_node[1:-1], np.zeros(len(tables), np.int64)])
    tail, head, pattern = np.hstack([t + s[:, None] for t, s in zip(tables, shifts, strict=True)])
    first_arc = np.searchsorted(tail, np.arange(first_node[-1] + 1))
    return Layers(*(np.array(part, np.uint32) for part in (first_node, first_arc, head, pattern)))

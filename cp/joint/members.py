"""The options and rules that can be members of a joint graph, as automata that read a bit per
car."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from carseq.model import Instance
from cp.bounds.one_option import binding_options
from cp.bounds.rule_patterns import Pattern, patterns
from cp.graph.automaton import Automaton, automaton, window_automaton

LONGEST_BLOCK = 200


class Member(NamedTuple):
    """An option's or a rule's number."""

    is_rule: bool
    number: int


class Machine(NamedTuple):
    automaton: Automaton
    marked: np.ndarray  # per class
    objective: str


def machines_by_member(
    instance: Instance, objective: str, assumes: Mapping[str, int]
) -> dict[Member, list[Machine]]:
    """The objective's own options and the earlier ones'; and the rules that are assumed kept."""
    found = {}
    for name in (objective, *assumes):
        for j in binding_options(instance, name):
            if machine := automaton(instance, j):
                found[Member(False, j)] = [Machine(machine, instance.needs[:, j], name)]
    for k, rule in enumerate(instance.applied_rules):
        if assumes.get(name := rule.objective) == 0:
            built = [(_automaton(p), np.array(p.marked)) for p in patterns(instance, k)]
            if built and all(machine for machine, _ in built):
                found[Member(True, k)] = [Machine(m, marked, name) for m, marked in built if m]
    return found


def _automaton(pattern: Pattern) -> Automaton | None:
    """Its costs only say whether a car breaks the pattern, which is all that matters of a rule that
    is kept.
    """
    _, earlier, size, most, least, blocks = pattern
    if not blocks:
        return window_automaton(most, size, "renault", np.array(earlier), 1 - size)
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
    return Automaton(table[:, :, 0], table[:, :, 1], 0)

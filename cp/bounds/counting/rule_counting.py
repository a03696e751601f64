"""Finds rules that counting shows to be impossible, alone or together. Such a set is a *clash*.

Take one set of cars, and let S(k) count those before the *cut* k. Each rule that bears on the set
limits differences S(stop) - S(start). A limit S(head) - S(tail) <= length is an edge of a graph of
the cuts. Such limits can all be met unless they close a cycle of negative length, and that cycle is
the proof. A path from one end of the line to the other limits the set's total in the same way.

For example, "at most 1 sunroof in positions 1 to 4" is an edge of length 1 from cut 0 to cut 4. "At
least 2 in those positions" is an edge of length -2 back. The cycle has length -1, so any sequence
breaks these rules by a unit.

A *source* of limits is a rule's number, or LIMITS for the cars' earliest and latest positions.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import combinations, pairwise, product
from typing import NamedTuple

import numpy as np

from carseq.errors import quoted
from carseq.model import Instance
from carseq.proof import LIMITS, RuleBound
from carseq.terms.placement import Placement
from carseq.terms.precedence import Precedence
from carseq.terms.spans import Spans
from carseq.terms.term import Term
from cp.bounds.counting.due_dates import crowded_days
from cp.bounds.counting.one_rule import clash_alone
from cp.bounds.counting.span_limits import (
    AT_MOST,
    are_opposed,
    counts_units,
    limits_on,
    sure_of_a_place,
)

# Over all the sets of cars that are tried. With more, counting would take more than about a second.
MOST_LIMITS = 150_000
# Rules with up to so many spans are also tried on the cars that two of them share. If this is
# raised, there are more such sets to try.
FEW_SPANS = 8

SpanLimit = tuple[int, int, int, int]  # its source, its start and stop, and AT_MOST or AT_LEAST


class _Edge(NamedTuple):
    """It says that S(head) - S(tail) <= length."""

    tail: int
    head: int
    length: int
    limit: SpanLimit | None  # None if it holds for any sequence


class _CarSet(NamedTuple):
    """A set of cars that is worth counting."""

    chosen: np.ndarray  # per class
    words: str
    sources: Sequence[int]  # whose limits are tried on it


@lru_cache(maxsize=8)
def impossible_rules(instance: Instance, objective: str) -> tuple[RuleBound, ...]:
    """The sets of an objective's rules that cannot be met.

    No two share a rule, so their bounds add up.
    """
    rules = [k for k, term in enumerate(instance.applied_rules) if term.objective == objective]
    terms = instance.ranking[objective].terms
    alone = (clash_alone(instance, number) for number in rules)
    found = [clash for clash in alone if clash]

    sources = [number for number in rules if _is_counted(instance.applied_rules[number])]
    if any(isinstance(term, Placement) and not term.rule for term in terms):
        crowded = crowded_days(instance) if instance.calendar else None
        if crowded:
            found.append(crowded)
        else:
            sources.append(LIMITS)

    counter = _Counter(instance)
    while clash := counter.clash(sources):
        narrowed = counter.narrowed(clash)
        found.append(narrowed)
        sources = [source for source in sources if source not in narrowed.rules]
    return tuple(found)


def _is_counted(term: Term) -> bool:
    """Whether the term sets limits on numbers of cars in spans."""
    return isinstance(term, Precedence) or (isinstance(term, Spans) and term.counts_cars)


class _Counter:
    """Looks for clashes among a day's rules, until it has seen `MOST_LIMITS` limits."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._work = 0

    def clash(self, sources: Sequence[int]) -> RuleBound | None:
        """The first clash that it finds among these sources."""
        tried = set()
        for cars in self._sets(sources):
            mask = cars.chosen.tobytes()
            if mask not in tried and self._work < MOST_LIMITS:
                tried.add(mask)
                clash = self._count(cars)
                if clash:
                    return clash
        rules = [source for source in sources if source != LIMITS]
        for pair in combinations(rules, 2):
            if are_opposed(self._instance, *pair):
                why = f"{self._names(pair)} put the same cars in opposite orders"
                return RuleBound(pair, self._lightest(pair), why)
        return None

    def narrowed(self, clash: RuleBound) -> RuleBound:
        """A clash among just one or two of that clash's rules, or else the clash itself."""
        for size in (1, 2):
            if size < len(clash.rules):
                for part in combinations(clash.rules, size):
                    smaller = self.clash(part)
                    if smaller:
                        return smaller
        return clash

    def _sets(self, sources: Sequence[int]) -> Iterator[_CarSet]:
        """The sets of cars that are worth counting for these sources, the plainest first."""
        terms = {k: self._instance.applied_rules[k] for k in sources if k != LIMITS}
        rules = {k: term for k, term in terms.items() if isinstance(term, Spans | Precedence)}
        for rule in rules.values():
            yield _CarSet(rule.marked, f"cars with {_picked(rule)}", sources)
            if isinstance(rule, Precedence):
                yield _CarSet(rule.later, f"cars with {_picked(rule, side=1)}", sources)
                on_both_sides = rule.marked & rule.later
                yield _CarSet(on_both_sides, "cars that are on both sides of it", sources)
        if LIMITS in sources:
            yield _CarSet(np.ones(len(self._instance.classes), bool), "cars", [LIMITS])

        short = {
            number: rule
            for number, rule in rules.items()
            if isinstance(rule, Spans) and 0 < len(rule.spans.start) <= FEW_SPANS
        }
        short_sources = list(short)
        if LIMITS in sources:
            short_sources.append(LIMITS)
        for one, other in combinations(short.values(), 2):
            for in_one, in_other in product((True, False), repeat=2):
                chosen = (one.marked == in_one) & (other.marked == in_other)
                words = f"cars {_side(one, in_one)} and {_side(other, in_other)}"
                yield _CarSet(chosen, words, short_sources)
        if LIMITS in sources:
            for rule in short.values():
                yield _CarSet(~rule.marked, f"cars without {_picked(rule)}", short_sources)

    def _count(self, cars: _CarSet) -> RuleBound | None:
        """A clash among the limits on this set of cars, if there is one."""
        instance = self._instance
        edges = self._edges_of_limits(cars)
        self._work += len(edges) + len(cars.sources)
        # The line holds from `fewest` to `ordered` of the set's cars, as the backlog allows.
        ordered = int(instance.demand @ cars.chosen)
        fewest = max(ordered - instance.backlog, int(sure_of_a_place(instance) @ cars.chosen))
        typical = max(fewest, ordered * instance.cars // instance.orders)
        if _are_met_evenly(edges, typical, instance.cars):  # That spares most searches.
            return None
        paths = _Paths(edges + _edges_between_cuts(edges, instance.cars))

        # A path along the line limits the total from above.
        path, is_cycle = paths.shortest(0, instance.cars)
        if is_cycle:
            return self._bound_of_cycle(path, cars)
        room = _length(path)
        if path and room < fewest:
            reason = f": there is room for at most {room} {cars.words}, and the day has {ordered}"
            if fewest < ordered:
                reason += f", of which only {ordered - fewest} can wait"
            return self._bound(path, fewest - room, cars, reason)

        # A path back limits it from below.
        path, is_cycle = paths.shortest(instance.cars, 0)
        if is_cycle:
            return self._bound_of_cycle(path, cars)
        need = -_length(path)
        if path and need > ordered:
            reason = (
                f": there is a need for at least {need} {cars.words}, and the day has {ordered}"
            )
            return self._bound(path, need - ordered, cars, reason)
        return None

    def _edges_of_limits(self, cars: _CarSet) -> list[_Edge]:
        """An edge for each limit that a source sets on these cars."""
        edges = []
        for source in cars.sources:
            limits = limits_on(self._instance, source, cars.chosen)
            for (start, stop, sign), count in limits.items():
                limit = (source, start, stop, sign)
                if sign == AT_MOST:
                    edges.append(_Edge(start, stop, count, limit))
                else:
                    edges.append(_Edge(stop, start, -count, limit))
        return edges

    def _bound_of_cycle(self, cycle: list[_Edge], cars: _CarSet) -> RuleBound:
        cuts = _cuts_of(cycle)
        reason = f" by the {cars.words} in positions {min(cuts) + 1} to {max(cuts)}"
        return self._bound(cycle, -_length(cycle), cars, reason)

    def _bound(self, path: list[_Edge], excess: int, cars: _CarSet, reason: str) -> RuleBound:
        """The bound from a path or cycle whose limits must be missed by `excess` cars.

        The `reason` goes straight behind "cannot be met", so it begins with a space or a colon.
        """
        limits = tuple(edge.limit for edge in path if edge.limit)
        rules = tuple(sorted({source for source, *_ in limits}))
        classes = tuple(np.flatnonzero(cars.chosen).tolist())
        units = excess if counts_units(self._instance, limits) else 1
        bound = self._lightest(rules) * units
        if len(rules) > 2:
            verdict = "cannot all be met"
        elif len(rules) == 2:
            verdict = "cannot both be met"
        else:
            verdict = "cannot be met"
        return RuleBound(rules, bound, f"{self._names(rules)} {verdict}{reason}", classes, limits)

    def _lightest(self, sources: Sequence[int]) -> int:
        """The least that a broken unit of these sources costs."""
        return min(1 if k == LIMITS else self._instance.applied_rules[k].weight for k in sources)

    def _names(self, sources: Sequence[int]) -> str:
        """The sources' names as a list in words. Terms of one rule share a name, given once."""
        *others, last = dict.fromkeys(self._name(source) for source in sources)
        return f"{', '.join(others)} and {last}" if others else last

    def _name(self, source: int) -> str:
        if source == LIMITS:
            return "the earliest and latest positions"
        return quoted(self._instance.applied_rules[source].name)


def _picked(term: Spans | Precedence, side: int = 0) -> str:
    """The words by which the rule picks its cars. A precedence has its later cars on side 1."""
    return quoted(term.picks[side])


def _side(term: Spans, is_marked: bool) -> str:
    """Words for the cars that the rule marks, or for the others."""
    return f"with {_picked(term)}" if is_marked else f"without {_picked(term)}"


def _length(path: list[_Edge]) -> int:
    return sum(edge.length for edge in path)


def _cuts_of(edges: list[_Edge]) -> set[int]:
    return {edge.tail for edge in edges} | {edge.head for edge in edges}


def _are_met_evenly(edges: list[_Edge], count: int, line_length: int) -> bool:
    """Whether so many cars meet every limit if they are spread evenly over the line."""
    so_far = [cut * count // line_length for cut in range(line_length + 1)]
    return all(so_far[head] - so_far[tail] <= length for tail, head, length, _ in edges)


def _edges_between_cuts(edges: list[_Edge], line_length: int) -> list[_Edge]:
    """Edges which say that the span between two cuts holds from no cars to one in each place."""
    cuts = sorted({0, line_length} | _cuts_of(edges))
    between = []
    for start, stop in pairwise(cuts):
        between.append(_Edge(start, stop, stop - start, None))
        between.append(_Edge(stop, start, 0, None))
    return between


class _Paths:
    """The graph of a system of difference constraints. Of parallel edges, the shortest counts."""

    def __init__(self, edges: list[_Edge]) -> None:
        import networkx  # It is slow to import, and only days with rules need it.

        self._networkx = networkx
        self._edges: dict[tuple[int, int], _Edge] = {}
        for edge in edges:
            known = self._edges.get((edge.tail, edge.head))
            if known is None or edge.length < known.length:
                self._edges[edge.tail, edge.head] = edge
        self._graph = networkx.DiGraph()
        self._graph.add_weighted_edges_from(
            (edge.tail, edge.head, edge.length) for edge in self._edges.values()
        )

    def shortest(self, first: int, last: int) -> tuple[list[_Edge], bool]:
        """A shortest path between two cuts and False; or else a negative cycle and True."""
        networkx = self._networkx
        try:
            predecessor, _ = networkx.goldberg_radzik(self._graph, first)
        except networkx.NetworkXUnbounded:
            return self._along(networkx.find_negative_cycle(self._graph, first)), True
        cuts = [last]
        while cuts[-1] != first:
            cuts.append(predecessor[cuts[-1]])
        cuts.reverse()
        return self._along(cuts), False

    def _along(self, cuts: list[int]) -> list[_Edge]:
        return [self._edges[pair] for pair in pairwise(cuts)]

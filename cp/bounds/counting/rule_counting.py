"""Rules that counting shows to be impossible, alone or together.

Take one set of cars, and let S(k) count those before position k. Each rule that bears on the set
limits differences S(stop) - S(start). Such limits can all be met unless they close a cycle of
negative length, and that cycle is the proof.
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
from cp.bounds.counting.span_limits import are_opposed, counts_units, limits_on, sure_of_a_place

MOST_LIMITS = 150_000  # over all the sets tried, so that this stays a matter of a second
FEW_SPANS = 8  # rules with so few are also tried on the cars that two of them share
SpanLimit = tuple[int, int, int, int]  # its rule, its start and stop, and 1 for a maximum or -1


class _Edge(NamedTuple):
    tail: int
    head: int
    length: int
    term: SpanLimit | None


@lru_cache(maxsize=8)
def impossible_rules(instance: Instance, objective: str) -> tuple[RuleBound, ...]:
    """The sets of an objective's rules that cannot be met. No two share a rule, so their bounds add
    up.
    """
    left = [k for k, term in enumerate(instance.applied_rules) if term.objective == objective]
    terms = instance.ranking[objective].terms
    found = list(filter(None, (clash_alone(instance, k) for k in left)))
    left = [k for k in left if _is_counted(instance.applied_rules[k])]
    left += [LIMITS] * any(isinstance(term, Placement) and not term.rule for term in terms)
    if LIMITS in left and instance.calendar and (crowded := crowded_days(instance)):
        found.append(crowded)
        left.remove(LIMITS)
    counter = _Counter(instance)
    while clash := counter.clash(left):
        parts = (
            part
            for size in (1, 2)
            if size < len(clash.rules)
            for part in combinations(clash.rules, size)
        )
        found.append(next(filter(None, map(counter.clash, parts)), clash))
        left = [source for source in left if source not in found[-1].rules]
    return tuple(found)


def _is_counted(term: Term) -> bool:
    return isinstance(term, Precedence) or (isinstance(term, Spans) and term.counts_cars)


class _Counter:
    def __init__(self, instance: Instance) -> None:
        self._instance, self._work = instance, 0

    def clash(self, sources: Sequence[int]) -> RuleBound | None:
        instance, tried = self._instance, set()
        for chosen, what, bearing in self._sets(sources):
            mask = chosen.tobytes()
            if mask not in tried and self._work < MOST_LIMITS:
                tried.add(mask)
                clash = self._count(chosen, what, bearing)
                if clash:
                    return clash
        for i, j in combinations((k for k in sources if k != LIMITS), 2):
            if are_opposed(instance, i, j):
                why = f"{self._names((i, j))} put the same cars in opposite orders"
                return RuleBound((i, j), self._lightest((i, j)), why)
        return None

    def _sets(self, sources: Sequence[int]) -> Iterator[tuple[np.ndarray, str, Sequence[int]]]:
        """Sets of classes worth counting, each in words, and with the rules to try on it."""
        terms = {k: self._instance.applied_rules[k] for k in sources if k != LIMITS}
        rules = {k: term for k, term in terms.items() if isinstance(term, Spans | Precedence)}
        for rule in rules.values():
            yield rule.marked, f"cars with {_picked(rule)}", sources
            if isinstance(rule, Precedence):
                yield rule.later, f"cars with {_picked(rule, 1)}", sources
                yield rule.marked & rule.later, "cars that are on both sides of it", sources
        if LIMITS in sources:
            yield np.ones(len(self._instance.classes), bool), "cars", [LIMITS]
        spanned = {k: rule for k, rule in rules.items() if isinstance(rule, Spans)}
        short = {k: rule for k, rule in spanned.items() if 0 < len(rule.spans.start) <= FEW_SPANS}
        bearing = [*short, *[LIMITS] * (LIMITS in sources)]
        for one, other in combinations(short.values(), 2):
            for a, b in product((True, False), repeat=2):
                sides = [
                    f"{'with' if side else 'without'} {_picked(r)}"
                    for side, r in ((a, one), (b, other))
                ]
                yield (
                    (one.marked == a) & (other.marked == b),
                    f"cars {' and '.join(sides)}",
                    bearing,
                )
        for rule in short.values() if LIMITS in sources else ():
            yield ~rule.marked, f"cars without {_picked(rule)}", bearing

    def _count(self, chosen: np.ndarray, what: str, sources: Sequence[int]) -> RuleBound | None:
        instance, edges = self._instance, []
        for source in sources:
            for (start, stop, sign), limit in limits_on(instance, source, chosen).items():
                tail, head = (start, stop)[::sign]
                edges.append(_Edge(tail, head, sign * limit, (source, start, stop, sign)))
        self._work += len(edges) + len(sources)
        cars = int(instance.demand @ chosen)
        fewest = max(cars - instance.backlog, int(sure_of_a_place(instance) @ chosen))
        typical = max(fewest, cars * instance.cars // instance.orders)
        so_far = [k * typical // instance.cars for k in range(instance.cars + 1)]
        if all(so_far[head] - so_far[tail] <= length for tail, head, length, _ in edges):
            return None  # Spread evenly, the cars meet every limit. That spares most searches.
        cuts = sorted({0, instance.cars, *(end for edge in edges for end in edge[:2])})
        for a, b in pairwise(cuts):
            edges += [_Edge(a, b, b - a, None), _Edge(b, a, 0, None)]
        paths = _Paths(edges)
        for first, last, sign, count in (
            (0, instance.cars, 1, fewest),
            (instance.cars, 0, -1, cars),
        ):
            path, is_cycle = paths.shortest(first, last)
            length = sum(edge.length for edge in path)
            if is_cycle:
                ends = [end for edge in path for end in edge[:2]]
                place = f"positions {min(ends) + 1} to {max(ends)}"
                return self._bound(path, -length, chosen, f"cannot be met by the {what} in {place}")
            if path and length < sign * count:
                asks = (
                    f"room for at most {length}" if sign > 0 else f"a need for at least {-length}"
                )
                why = f"cannot be met: there is {asks} {what}, and the day has {cars}"
                why += f", of which only {cars - count} can wait" * (count < cars)
                return self._bound(path, sign * count - length, chosen, why)
        return None

    def _bound(self, path: list[_Edge], excess: int, chosen: np.ndarray, why: str) -> RuleBound:
        terms = tuple(edge.term for edge in path if edge.term)
        rules = tuple(sorted({term[0] for term in terms}))
        classes = tuple(np.flatnonzero(chosen).tolist())
        bound = self._lightest(rules) * (excess if counts_units(self._instance, terms) else 1)
        why = why.replace(
            "be met",
            "all be met" if len(rules) > 2 else "both be met" if len(rules) > 1 else "be met",
            1,
        )
        return RuleBound(rules, bound, f"{self._names(rules)} {why}", classes, terms)

    def _lightest(self, rules: Sequence[int]) -> int:
        """The least that a broken unit of these rules costs."""
        return min(1 if k == LIMITS else self._instance.applied_rules[k].weight for k in rules)

    def _names(self, rules: Sequence[int]) -> str:
        names = [
            "the earliest and latest positions"
            if k == LIMITS
            else quoted(self._instance.applied_rules[k].name)
            for k in rules
        ]
        names = list(dict.fromkeys(names))
        return " and ".join(filter(None, (", ".join(names[:-1]), names[-1])))


def _picked(term: Spans | Precedence, side: int = 0) -> str:
    return quoted(term.picks[side])


class _Paths:
    """The graph of a system of difference constraints. Of parallel edges, the shortest counts."""

    def __init__(self, edges: list[_Edge]) -> None:
        import networkx  # It is slow to import, and only days with rules need it.

        self._networkx, self._graph = networkx, networkx.DiGraph()
        shortest: dict[tuple[int, int], _Edge] = {}
        for edge in edges:
            if edge.length < shortest.setdefault(edge[:2], edge).length:
                shortest[edge[:2]] = edge
        self._edges = shortest
        self._graph.add_weighted_edges_from(edge[:3] for edge in shortest.values())

    def shortest(self, first: int, last: int) -> tuple[list[_Edge], bool]:
        """A shortest path, or else a negative cycle and True."""
        networkx = self._networkx
        try:
            before, _ = networkx.goldberg_radzik(self._graph, first)
        except networkx.NetworkXUnbounded:
            cuts, is_cycle = networkx.find_negative_cycle(self._graph, first), True
        else:
            cuts, is_cycle = [last], False
            while cuts[-1] != first:
                cuts.append(before[cuts[-1]])
            cuts.reverse()
        return [self._edges[pair] for pair in pairwise(cuts)], is_cycle

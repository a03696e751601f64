"""Bounds from groups of options. Those of disjoint groups add up."""

import random
from collections.abc import Iterable, Sequence

from carseq.proof import GroupBound, Proof
from carseq.run.board import Board
from carseq.scoring import window_costs
from cp.bounds.one_option import binding_options, counting_bound
from cp.bounds.price_search import PriceSearch
from cp.budget import Budget
from cp.graph.building import build, estimate_states, kinds_of
from cp.graph.prices import Pricing
from cp.graph.pruning import Sifted
from cp.graph.states import Graph
from cp.graph.walks import Task

Options = tuple[int, ...]
JITTER = (0.7, 1.3)  # of an option's urgency: enough to change groups, yet tight ones stay first
CONFLICT_URGENCY = 0.1  # an option that the best order overloads is likelier to give a bound


def graph_within(board: Board, options: Options, budget: Budget, max_arcs: int) -> Graph | None:
    return build(board.instance, options, min(max_arcs, budget.graph_arcs), board.deadline)


class GroupBounds:
    """Collects one objective's group bounds, and posts the best disjoint choice on the board."""

    def __init__(self, board: Board, objective: str, budget: Budget) -> None:
        self._board, self._objective, self._budget = board, objective, budget
        self.options = binding_options(board.instance, objective)
        self._found = [counting_bound(board.instance, j) for j in self.options]
        self._tried: set[tuple[frozenset[int], bool]] = set()
        self._post("counting")

    @property
    def met(self) -> bool:
        return self._board.proofs[self._objective].bound >= self._board.cost_of(self._objective)

    def price(self, graph: Graph) -> Task[PriceSearch]:
        """Finds the first bound. Any that the search goes on to find are posted too."""

        def record(pricing: Pricing) -> None:
            self._found.append(pricing.as_group_bound(graph))
            self._post("state graph")

        def ceiling() -> int:
            return self._cost_on(graph.options) - graph.sunk_cost

        search = PriceSearch(graph, self._budget.table_bytes, ceiling, record)
        yield from search.start()
        return search

    def price_groups(
        self, max_arcs: int, shuffler: random.Random | None = None, *, in_layers: bool = True
    ) -> Task[None]:
        """Prices a partition into groups of that size; with `shuffler`, a less obvious one."""
        instance = self._board.instance

        def urgency(option: int) -> float:
            jitter = shuffler.uniform(*JITTER) if shuffler else 1.0
            return jitter * (
                instance.utilisation(option) + CONFLICT_URGENCY * bool(self._cost_on([option]))
            )

        waiting = sorted(self.options, key=urgency, reverse=True)
        while waiting and not self.met and self._cost_on(waiting):
            group = yield from self._grown(waiting, max_arcs)
            waiting = [j for j in waiting[1:] if j not in group]
            if (attempt := (frozenset(group), in_layers)) in self._tried or not self._cost_on(
                group
            ):
                continue
            self._tried.add(attempt)
            if graph := graph_within(self._board, group, self._budget, max_arcs):
                search = yield from self.price(graph)
                yield from search.climb_in_layers() if in_layers else search.climb()

    def tightest(self, max_arcs: int) -> Task[Graph | None]:
        """The graph of as many of the tightest options as fit."""
        group = yield from self._grown(self.options, max_arcs)
        return graph_within(self._board, group, self._budget, max_arcs) if group else None

    def partition(self, max_arcs: int) -> Task[list[Sifted]]:
        """Priced graphs of disjoint groups that cover all options; none if one is too big alone."""
        waiting, priced = list(self.options), []
        while waiting:
            group = yield from self._grown(waiting, max_arcs)
            if not group or not (graph := graph_within(self._board, group, self._budget, max_arcs)):
                return []
            priced.append((yield from self.price(graph)).whole)
            waiting = [j for j in waiting if j not in group]
        return priced

    def _grown(self, waiting: Sequence[int], max_arcs: int) -> Task[Options]:
        """The first option, and each later one that still fits beside it."""
        instance = self._board.instance
        group: Options = ()
        for option in waiting:
            larger = (*group, option)
            kinds = len(kinds_of(instance, larger)[0])
            if estimate_states(instance, larger) * kinds <= min(max_arcs, self._budget.graph_arcs):
                group = larger
            elif not group:
                break
            yield
        return group

    def _cost_on(self, options: Iterable[int]) -> int:
        board = self._board
        return sum(int(window_costs(board.instance, board.order, j).sum()) for j in options)

    def _post(self, source: str) -> None:
        self._found = [group for group in self._found if group.bound]
        by_size = sorted(self._found, key=lambda group: -group.bound)
        by_density = sorted(by_size, key=lambda group: -group.bound / len(group.options))
        for ranking in (by_size, by_density, self._found[::-1]):
            self._board.prove(self._objective, Proof(_disjoint(ranking)), source)


def _disjoint(ranking: Iterable[GroupBound]) -> tuple[GroupBound, ...]:
    chosen, taken = [], set[int]()
    for group in ranking:
        if taken.isdisjoint(group.options):
            chosen.append(group)
            taken.update(group.options)
    return tuple(chosen)

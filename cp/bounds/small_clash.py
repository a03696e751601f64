"""Narrows a set of impossible options down to a small one that a planner can act on."""

from carseq.proof import GroupBound
from carseq.run.board import Board
from carseq.run.scheduler import Steps
from cp.bounds.clash import first_explanation
from cp.bounds.groups import Options, graph_within
from cp.bounds.price_search import PriceSearch
from cp.budget import Budget
from cp.graph.walks import Task

MAX_ARCS = 1_000_000


def narrow(board: Board, budget: Budget) -> Steps:
    """Drops options, slackest first, for as long as the rest stay impossible."""
    board.impossible = board.impossible or first_explanation(board)
    if board.impossible is None or len(board.impossible.options) == 1:
        return
    slackest_first = sorted(board.impossible.options, key=board.instance.utilisation)
    for option in reversed(slackest_first):
        if alone := (yield from _impossible(board, (option,), budget)):
            board.impossible = alone
            return
    for option in slackest_first:
        others = tuple(j for j in board.impossible.options if j != option)
        if len(others) > 1 and (smaller := (yield from _impossible(board, others, budget))):
            board.impossible = smaller


def _impossible(board: Board, options: Options, budget: Budget) -> Task[GroupBound | None]:
    graph = graph_within(board, options, budget, MAX_ARCS)
    if graph is None:
        return None
    search = PriceSearch(graph, budget.table_bytes, ceiling=lambda: 1)
    yield from search.start()
    yield from search.climb_in_layers()
    group = search.best.as_group_bound(graph)
    return group if group.bound else None

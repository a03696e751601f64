"""Making a guide or a chart for the ants."""

from itertools import chain

from carseq.errors import SearchError
from carseq.model import Instance
from carseq.run.board import Board
from carseq.run.chart import Chart
from carseq.run.deadline import Deadline
from carseq.run.guide import Guide
from carseq.run.scheduler import Job, Steps, run
from cp.budget import DEFAULT_MEMORY_MB, Budget


def guide(
    instance: Instance, time_limit: float | None = 60, *, memory_mb: int = DEFAULT_MEMORY_MB
) -> Guide | None:
    """The guide for the `guided` colony: from all options, or else from the tightest that fit.

    None if no option can conflict, no graph is small enough, or time runs out.
    """
    from cp.graph_engine import GraphEngine

    board = Board(instance, Deadline(time_limit), stops_when_proven=False)
    _finish(board, GraphEngine(board, Budget(memory_mb), 0).guide_steps())
    return board.guide


def chart(
    instance: Instance, time_limit: float | None = 60, *, memory_mb: int = DEFAULT_MEMORY_MB
) -> Chart | None:
    """The chart for the `graph` colony: the priced state graph of the leading objective.

    None if colours matter, no option can conflict, a window is too long, or time runs out.
    """
    from cp.graph_engine import GraphEngine

    board = Board(instance, Deadline(time_limit), stops_when_proven=False)
    engine = GraphEngine(board, Budget(memory_mb), 0)
    _finish(board, chain(engine.open(), engine.soften()))
    return board.chart if board.chart and board.chart.temperature else None


def _finish(board: Board, steps: Steps) -> None:
    if run(board, [Job("guide", board, steps)], 1):
        raise KeyboardInterrupt
    if failures := board.details.get("failures"):
        raise SearchError(failures[0])

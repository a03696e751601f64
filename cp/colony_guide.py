"""Making a guide for the ants."""

from carseq.model import COLOUR, Instance
from carseq.run.board import Board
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
    objective = next((name for name in instance.objectives if name != COLOUR), COLOUR)
    steps: Steps = GraphEngine(board, Budget(memory_mb), 0).guide_steps(objective)
    if run(board, [Job("guide", board, steps)], 1):
        raise KeyboardInterrupt
    return board.guide

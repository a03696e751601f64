"""The exact side as jobs for the scheduler. Each imports its libraries when it first runs."""

from carseq.run.board import Board
from carseq.run.deadline import Deadline
from carseq.run.scheduler import Job, Pace, Steps, run
from cp.budget import Budget

EXPLAINING_SECONDS = 2.0
WHOLE_LINE_BOUNDS = Pace(share=0.2, after=0.1)  # the cars that can still move matter more


def graph_job(
    board: Board, budget: Budget, seed: int, *, use_beam: bool = True, bounds_only: bool = False
) -> Job:
    def steps() -> Steps:
        from cp.graph_engine import GraphEngine

        yield from GraphEngine(board, budget, seed, use_beam).steps(bounds_only)

    sources = ("counting", "colour runs", "beam", "flow model")
    return Job("state graph", board, steps(), sources=sources)


def whole_line_bounds(board: Board, budget: Budget, seed: int) -> Job:
    """Beside a run with frozen cars: the bound that holds however the line begins."""
    return graph_job(board, budget, seed, bounds_only=True).paced(WHOLE_LINE_BOUNDS)


def position_job(board: Board, budget: Budget, seed: int, first_seconds: float) -> Job:
    def steps() -> Steps:
        from cp.sat.whole_line import position_steps

        yield from position_steps(board, budget, seed, first_seconds)

    return Job("position model", board, steps())


def repair_job(board: Board, seed: int) -> Job:
    def steps() -> Steps:
        from cp.sat.stretch_repair import repair_steps

        yield from repair_steps(board, seed)

    return Job("repair", board, steps())


def add_explanation(board: Board, budget: Budget, deadline: Deadline) -> bool:
    """After a run, names the impossible options in the time left. True if Ctrl-C cut it short."""
    from cp.bounds.clash import first_explanation

    def steps() -> Steps:
        from cp.bounds.small_clash import narrow

        yield from narrow(spare, budget)

    board.impossible = board.impossible or first_explanation(board)
    if not board.impossible or len(board.impossible.options) == 1 or deadline.expired:
        return False
    spare = Board(board.instance, deadline.within(EXPLAINING_SECONDS), board.result("").sequence)
    spare.impossible = board.impossible
    interrupted = run(spare, [Job("explanation", spare, steps())], 1)
    board.impossible = spare.impossible
    return interrupted

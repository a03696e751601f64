"""The exact side as parts for the scheduler. Each imports its libraries when it first runs."""

from carseq.board import Board
from carseq.deadline import Deadline
from carseq.scheduler import Part, Steps, run
from cp.budget import Budget

EXPLAINING_SECONDS = 2.0


def graph_part(
    board: Board, budget: Budget, seed: int, *, use_beam: bool = True, bounds_only: bool = False
) -> Part:
    def steps() -> Steps:
        from cp.graph_engine import GraphEngine

        yield from GraphEngine(board, budget, seed, use_beam).steps(bounds_only)

    sources = ("counting", "colour runs", "beam", "flow model")
    return Part("state graph", board, steps(), sources=sources)


def whole_line_bounds(board: Board, budget: Budget, seed: int) -> Part:
    """Beside a run with frozen cars: the bound that holds however the line begins."""
    return graph_part(board, budget, seed, bounds_only=True).paced(share=0.2, after=0.1)


def position_part(board: Board, budget: Budget, seed: int, first_seconds: float) -> Part:
    def steps() -> Steps:
        from cp.position_engine import position_steps

        yield from position_steps(board, budget, seed, first_seconds)

    return Part("position model", board, steps())


def repair_part(board: Board, seed: int) -> Part:
    def steps() -> Steps:
        from cp.neighbourhoods import repair_steps

        yield from repair_steps(board, seed)

    return Part("repair", board, steps())


def add_explanation(board: Board, budget: Budget, deadline: Deadline) -> bool:
    """After a run, names the impossible options in the time left. True if Ctrl-C cut it short."""
    from cp.explain import first_explanation

    def steps() -> Steps:
        from cp.narrowing import narrow

        yield from narrow(spare, budget)

    board.impossible = board.impossible or first_explanation(board)
    if not board.impossible or len(board.impossible.options) == 1 or deadline.expired:
        return False
    spare = Board(board.instance, deadline.within(EXPLAINING_SECONDS), board.result("").sequence)
    spare.impossible = board.impossible
    interrupted = run(spare, [Part("explanation", spare, steps())], 1)
    board.impossible = spare.impossible
    return interrupted

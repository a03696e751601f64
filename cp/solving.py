"""The exact side's two entry points."""

from collections.abc import Sequence

from carseq.board import Board
from carseq.deadline import Deadline
from carseq.errors import InputError, quoted
from carseq.model import Instance, Label, whole
from carseq.result import Result
from carseq.scheduler import OnProgress, Part, reporter, run, worker_count
from cp.budget import DEFAULT_MEMORY_MB, Budget
from cp.parts import add_explanation, graph_part, position_part, repair_part, whole_line_bounds

ENGINES = ("auto", "cpsat")


def prove(
    instance: Instance,
    time_limit: float | None = 60,
    *,
    engine: str = "auto",
    start: Sequence[Label] | None = None,
    seed: int = 0,
    workers: int | None = None,
    memory_mb: int = DEFAULT_MEMORY_MB,
    on_progress: OnProgress | None = None,
) -> Result:
    """Is zero conflicts possible, and what is the minimum?

    The `auto` engine works on the state graph, and calls on the position model where that falls
    short. The `cpsat` engine is the position model alone: an independent second opinion.
    """
    if engine not in ENGINES:
        raise InputError(f"unknown engine {quoted(engine)}: use {' or '.join(ENGINES)}")
    deadline, budget, workers = Deadline(time_limit), Budget(memory_mb), worker_count(workers)
    board = Board(instance, Deadline(None, deadline), start)
    seed = whole(seed, "the seed")
    if engine == "cpsat":
        parts = _position_parts(board, budget, seed, workers)
    else:
        parts = [
            graph_part(board, budget, seed).paced(share=4),
            repair_part(board, seed).paced(share=1, after=min(2, deadline.remaining / 3)),
            position_part(board, budget, seed, first_seconds=2).paced(share=0.5, after=8),
        ]
    interrupted = run(board, parts, workers, reporter(board, "prove", on_progress))
    explaining = Deadline(0) if interrupted or engine == "cpsat" else deadline
    return board.result("prove", add_explanation(board, budget, explaining) or interrupted)


def _position_parts(board: Board, budget: Budget, seed: int, workers: int) -> list[Part]:
    """Deciding takes one long search, so on one worker a short repair goes first."""
    seconds = min(board.deadline.remaining, 3600)
    head_start = 0 if workers > 1 else min(3, seconds / 10)
    whole_line = position_part(board, budget, seed, first_seconds=0.85 * seconds)
    return [whole_line.paced(share=1, after=head_start), repair_part(board, seed)]


def repair(
    instance: Instance,
    sequence: Sequence[Label],
    time_limit: float | None = 10,
    *,
    freeze: int = 0,
    seed: int = 0,
    workers: int | None = None,
    memory_mb: int = DEFAULT_MEMORY_MB,
    on_progress: OnProgress | None = None,
) -> Result:
    """Improves a sequence with CP-SAT, leaving its first `freeze` cars where they are.

    The answer is never worse than the sequence. Bounds run beside the repair, to stop it early.
    """
    deadline, budget, workers = Deadline(time_limit), Budget(memory_mb), worker_count(workers)
    board, seed = Board(instance, Deadline(None, deadline), sequence), whole(seed, "the seed")
    parts = [whole_line_bounds(board, budget, seed)] if freeze else []
    if rest := board.after_frozen(freeze):
        parts += [repair_part(rest, seed + worker) for worker in range(workers)]
        parts.append(graph_part(rest, budget, seed, bounds_only=True).paced(share=0.3))
    interrupted = run(board, parts, workers, reporter(board, "repair", on_progress))
    add_explanation(board, budget, Deadline(0))
    return board.result("repair", interrupted)

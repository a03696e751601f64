"""Colonies and local search as parts for the scheduler. Each imports numba when it first runs."""

from collections.abc import Sequence

from aco.variants import VARIANTS
from carseq.board import Board
from carseq.scheduler import Part, Steps

CYCLES_PER_TURN = 5


def local_search_part(board: Board, seed: int, worker: int) -> Part:
    def steps() -> Steps:
        from aco.improving import Improver

        yield from Improver(board, seed, worker).steps()

    return Part("local search", board, steps())


def colonies_part(
    board: Board, names: Sequence[str], seed: int, *, listens: bool = True, guided: bool = True
) -> Part:
    """Colonies that take turns and post their best orders.

    If they listen, each lays the board's better orders on its trail. A colony that needs a guide
    joins once the board has one.
    """

    def steps() -> Steps:
        from aco.colony import Colony

        variants = [VARIANTS[name] for name in names if not VARIANTS[name].obstacle(board.instance)]
        colonies: dict[str, Colony] = {}
        while True:
            for variant in variants:
                guide = board.guide if guided and variant.needs_guide else None
                if variant.needs_guide and guide is None:
                    continue
                if variant.name not in colonies:
                    colonies[variant.name] = Colony(board.instance, variant, seed + len(colonies))
                colony = colonies[variant.name]
                colony.follow(guide)
                if listens and board.cost < colony.best_cost:
                    colony.adopt(board.order)
                for _ in range(CYCLES_PER_TURN):
                    yield from colony.cycle()
                    if colony.best_cost < board.cost:
                        board.offer(colony.best_order, variant.name)
                    yield
                colony.follow(None)  # so that the board alone keeps a guide's memory in use

    return Part("colonies", board, steps(), sources=tuple(names))

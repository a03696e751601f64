"""Which options cannot be met even by themselves, as far as the bounds so far show."""

from carseq.proof import GroupBound
from carseq.run.board import Board
from cp.bounds.one_option import binding_options, counting_bound


def first_explanation(board: Board) -> GroupBound | None:
    """The smallest set that the bounds on the board already show to be impossible."""
    instance = board.instance
    for objective, proof in board.proofs.items():
        options = binding_options(instance, objective) if proof.bound else ()
        candidates = [*(counting_bound(instance, j) for j in options), *proof.groups]
        if certified := [group for group in candidates if group.bound]:
            return min(certified, key=lambda group: len(group.options))
        if options and objective == instance.objectives[0]:
            return GroupBound(options, 0)  # on CP-SAT's word, so without a certificate
    return None

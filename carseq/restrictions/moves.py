"""How a plan differs from the one that was handed out, in moves.

Suppliers deliver in the order that they were told. So a plan's *moves* are its old cars, less the
most of them that still stand in their old order: a longest common subsequence.
"""

from collections import Counter, deque
from collections.abc import Hashable, Sequence
from typing import Any

Label = int | str  # as in `carseq.cars`, which is too slow to import for a command's help
DEFAULT_WORTH = 5  # moves, for a unit of the leading objective


def kept_in_order(old: Sequence[Hashable], new: Sequence[Hashable]) -> dict[int, int]:
    """From each new position of a longest common subsequence to its old one."""
    from rapidfuzz.distance import LCSseq

    numbers: dict[Hashable, int] = {}
    old, new = ([numbers.setdefault(car, len(numbers)) for car in cars] for cars in (old, new))
    same = (block for block in LCSseq.opcodes(old, new) if block.tag == "equal")
    return {
        block.dest_start + k: block.src_start + k
        for block in same
        for k in range(block.src_end - block.src_start)
    }


def still_ordered(plan: Sequence[Label], dropped: Sequence[Label]) -> list[int]:
    """Their positions in the plan, from 0. Of a class that has lost cars, the last ones go."""
    gone, positions = Counter(map(str, dropped)), []
    for position in reversed(range(len(plan))):
        car = str(plan[position])
        if gone[car]:
            gone[car] -= 1
        else:
            positions.append(position)
    return positions[::-1]


def account(
    plan: Sequence[Label], dropped: Sequence[Label], cars: Sequence[Label]
) -> dict[str, Any]:
    """The number of `moves` from the old plan to these cars, each car's old position, and the
    `steps` that lead there. Positions count from 1, and None stands for no place on the line.

    Taken in turn, each step puts its car behind one that already stands where it should.
    """
    ordered = still_ordered(plan, dropped)
    kept = kept_in_order([str(plan[p]) for p in ordered], list(map(str, cars)))
    loose: dict[str, deque[int]] = {}
    for k in sorted(set(range(len(ordered))) - set(kept.values())):
        loose.setdefault(str(plan[ordered[k]]), deque()).append(ordered[k] + 1)
    olds: list[int | None] = []
    steps = []
    for position, car in enumerate(cars):
        if position in kept:
            olds.append(ordered[kept[position]] + 1)
            continue
        olds.append(loose[str(car)].popleft() if loose.get(str(car)) else None)
        after = cars[position - 1] if position else None
        steps.append({"order": car, "from": olds[-1], "to": position + 1, "after": after})
    leaving = sorted(old for own in loose.values() for old in own)
    steps[:0] = [
        {"order": plan[old - 1], "from": old, "to": None, "after": None} for old in leaving
    ]
    return {"moves": len(ordered) - len(kept), "steps": steps, "old_positions": olds}


def handed_out_position(replan: dict[str, Any], place: int | None) -> int | None:
    """Steps count their places in the old plan without its past. This is the position that the
    planner's own copy has there."""
    positions = replan.get("plan_positions")
    return positions[place - 1] if positions and place else place

"""Branch and price on a joint graph, by each colour's number of runs.

The master LP may take 10.5 runs of a colour. A sequence has at most 10 or at least 11, and the
lower of those two cases' bounds holds for all.
"""

from dataclasses import dataclass, field

import numpy as np

from carseq.proof import Branching, JointBound, JointMultipliers
from cp.bounds.master import Master
from cp.graph.walks import Task
from cp.joint.duals import JointDual

LEAST_FRACTION = 0.02  # of a run; anything less is the LP's rounding
UNTRIED_GAIN = 1.0  # It is high, so that each colour gets a try.


@dataclass(eq=False)
class _Node:
    dual: JointDual
    colour: int = -1
    children: list["_Node"] = field(default_factory=list)

    def leaves(self) -> list["_Node"]:
        return [leaf for child in self.children for leaf in child.leaves()] or [self]


class RunTree:
    """It always splits the leaf with the lowest value, on the colour that has gained most."""

    def __init__(self, root: JointDual) -> None:
        self.graph, self._master = root.graph, Master(root.needed)
        self._root = _Node(root)
        self._gains: dict[int, list[float]] = {}  # by colour, the weaker branch's at each split
        self.splits = 0

    @property
    def _weakest(self) -> _Node:
        return min(self._root.leaves(), key=lambda leaf: leaf.dual.value)

    @property
    def value(self) -> float:
        return self._weakest.dual.value

    @property
    def bound(self) -> int:
        return self._weakest.dual.bound

    def split(self, ceiling: int) -> Task[bool]:
        """Returns whether a split was possible. No bound above the `ceiling` is sought."""
        node = self._weakest
        dual = node.dual
        fraction = np.abs(dual.runs - dual.runs.round())
        colours = [
            colour
            for colour in np.flatnonzero(fraction > LEAST_FRACTION).tolist()
            if dual.run_limits(colour)[0] < dual.runs[colour] < dual.run_limits(colour)[1]
        ]
        if not colours or dual.bound >= ceiling:
            return False
        colour = max(colours, key=lambda c: fraction[c] * np.mean(self._gains.get(c, UNTRIED_GAIN)))
        (least, most), runs = dual.run_limits(colour), int(dual.runs[colour])
        cases = [dual.narrowed(colour, least, runs), dual.narrowed(colour, runs + 1, most)]
        for case in cases:
            case.ceiling = ceiling
            yield from case.feasible(master=self._master)
        node.colour, node.children = colour, [_Node(case) for case in cases]
        low, high = sorted(max(1e-3, case.value - dual.value) for case in cases)
        self._gains.setdefault(colour, []).append((low * high) ** 0.5 / fraction[colour])
        self.splits += 1
        return True

    def certificate(self) -> JointBound:
        """It leaves out the splits that the bound does not need."""
        bound, rows = self.bound, self._root.dual.resources

        def proof(node: _Node) -> JointMultipliers | Branching:
            if node.dual.bound >= bound:
                return rows.leaf(node.dual.multipliers)
            _, most = node.children[0].dual.run_limits(node.colour)
            colour = self.graph.instance.colour_names[node.colour]
            return Branching(colour, most, *map(proof, node.children))

        return rows.certificate(proof(self._root), bound)

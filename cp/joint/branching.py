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

# Of a run; anything less is the LP's rounding. If it is raised, fewer colours can be split.
LEAST_FRACTION = 0.02
# Gains are in units of the objective, and are noted for each whole run of a split's fraction.
UNTRIED_GAIN = 1.0  # It is high, so that each colour gets a try.
LEAST_CASE_GAIN = 1e-3  # It keeps a case without a gain from hiding what the other one gained.


@dataclass(eq=False)
class _Node:
    """One case. Once it is split on a `colour`, its children have fewer and more runs of that."""

    dual: JointDual
    colour: int = -1
    children: list["_Node"] = field(default_factory=list)

    def leaves(self) -> list["_Node"]:
        if not self.children:
            return [self]
        return [leaf for child in self.children for leaf in child.leaves()]


class RunTree:
    """A tree of cases, whose bound is that of its weakest leaf.

    It always splits that leaf, on the colour whose splits have gained most.
    """

    def __init__(self, root: JointDual) -> None:
        self.graph = root.graph
        self.splits = 0
        self._master = Master(root.needed)
        self._root = _Node(root)
        self._gains: dict[int, list[float]] = {}  # by colour: the gain of each split so far

    @property
    def value(self) -> float:
        """The bound, before it is rounded up."""
        return self._weakest.dual.value

    @property
    def bound(self) -> int:
        """The bound that holds in every case."""
        return self._weakest.dual.bound

    def split(self, ceiling: int) -> Task[bool]:
        """Splits the weakest leaf, and returns whether it could. No bound above the `ceiling` is
        sought."""
        node = self._weakest
        dual = node.dual
        runs = dual.runs
        fraction = np.abs(runs - runs.round())
        colours = []
        for colour in np.flatnonzero(fraction > LEAST_FRACTION).tolist():
            least, most = dual.run_limits(colour)
            if least < runs[colour] < most:
                colours.append(colour)
        if not colours or dual.bound >= ceiling:
            return False

        def expected_gain(colour: int) -> float:
            return fraction[colour] * np.mean(self._gains.get(colour, UNTRIED_GAIN))

        colour = max(colours, key=expected_gain)
        least, most = dual.run_limits(colour)
        rounded_down = int(runs[colour])
        cases = [
            dual.narrowed(colour, least, rounded_down),
            dual.narrowed(colour, rounded_down + 1, most),
        ]
        for case in cases:
            case.ceiling = ceiling
            yield from case.feasible(master=self._master)
        node.colour = colour
        node.children = [_Node(case) for case in cases]
        low, high = sorted(max(LEAST_CASE_GAIN, case.value - dual.value) for case in cases)
        geometric_mean = (low * high) ** 0.5
        self._gains.setdefault(colour, []).append(geometric_mean / fraction[colour])
        self.splits += 1
        return True

    def certificate(self) -> JointBound:
        """The bound with its proof, which leaves out the splits that the bound does not need."""
        bound = self.bound
        resources = self._root.dual.resources

        def proof(node: _Node) -> JointMultipliers | Branching:
            if node.dual.bound >= bound:
                return resources.leaf(node.dual.multipliers)
            fewer, more = node.children
            _, most = fewer.dual.run_limits(node.colour)
            colour = self.graph.instance.colour_names[node.colour]
            return Branching(colour, most, proof(fewer), proof(more))

        return resources.certificate(proof(self._root), bound)

    @property
    def _weakest(self) -> _Node:
        return min(self._root.leaves(), key=lambda leaf: leaf.dual.value)

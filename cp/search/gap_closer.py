"""Closes the gap on one graph: ever wider beams for a sequence, and the flow model in between."""

from abc import ABC, abstractmethod
from itertools import count

import numpy as np

from carseq.clocks.deadline import Deadline
from carseq.model import Instance
from carseq.proof import Proof
from carseq.run.incumbent import Incumbent
from carseq.run.scheduler import Steps
from carseq.walks.drafts import Drafts
from carseq.walks.guide import Guide
from cp.bounds.lagrangian import LagrangianDual
from cp.budget import Budget
from cp.graph.members import assumed_objectives
from cp.graph.paths import single_arcs
from cp.search.beam import beam_bytes, beam_search
from cp.search.guide_fit import fit_guide, guide_bytes

# No one degree of caution suits every instance, and a change of it helps more than width does.
CAUTIONS = (8.0, 4.0, 2.5, 16.0)
FIRST_WIDTHS = (16, 64, 1024, 256)
GUIDE_ARCS = (150_000, 60_000, 36_000, 22_000, 13_000, 8_000, 5_000, 3_000, 1_500)  # until one fits
FIRST_FLOW_SECONDS = 0.5
SHORT_LINE = 450  # cars; past that, a guide for too low a target costs more than the layers
WIDENING = 3  # of the beams, from one attempt to the next
PATIENCE = 4  # attempts, after which higher targets and incomplete graphs are given up


class GapCloser(ABC):
    """A subclass says what is known of the cheapest walk, and takes what is found."""

    guide: Guide | None  # It is the only one, so that the last is freed before the next is fitted.

    def __init__(
        self,
        instance: Instance,
        dual: LagrangianDual,
        budget: Budget,
        deadline: Deadline,
        seed: int,
    ) -> None:
        self._graph, self._dual, self._budget = dual.graph, dual, budget
        self._instance, self._deadline = instance, deadline
        self._random = np.random.default_rng(seed)
        self._guided_target, self._use_beam = -1, True

    def steps(self, use_beam: bool) -> Steps:
        self._use_beam = use_beam
        if self._graph.cars <= SHORT_LINE:  # a beam mostly meets this bound, and spares the layers
            yield from self._beams(self._bound, 0)
        yield from self._dual.climb_in_layers()
        self._guided_target = -1  # the layers' multipliers prune more
        while (target := self._bound) < self._cost:
            yield from self._settle(target)

    def post_guide(self) -> Steps:
        """Fits a guide for the ants. A graph of only some of the options can give nothing more."""
        yield from self._dual.climb_in_layers()
        yield from self._post_guide_for(self._dual.best.bound)

    @property
    @abstractmethod
    def _bound(self) -> int: ...

    @property
    @abstractmethod
    def _cost(self) -> int: ...

    @abstractmethod
    def _offer(self, kinds: np.ndarray, source: str) -> None: ...

    @abstractmethod
    def _rule_out(self, target: int) -> None:
        """CP-SAT has found that no walk meets it."""

    def _settle(self, target: int) -> Steps:
        """Runs until a sequence meets the target, or the target is shown to be too low."""
        pruned = yield from self._dual.pruned(target, self._budget.model_variables)
        flow = None
        for attempt in count():
            yield from self._beams(target, attempt)
            if self._use_beam and attempt < PATIENCE:
                yield from self._settle_for_less(target, attempt)
            if not self._bound == target < self._cost:
                return
            if not pruned or len(pruned.slack) > 2 * self._budget.model_variables:
                if attempt > PATIENCE:
                    raise OutOfReach
                continue
            from cp.sat.flow_model import FlowModel  # CP-SAT is slow to import, and seldom needed

            flow = flow or FlowModel(single_arcs(pruned.arcs), self._graph.demand, target)
            deadline = self._deadline.within(FIRST_FLOW_SECONDS * 2**attempt)
            kinds, infeasible = flow.find_walk(deadline, self._random)
            if infeasible and pruned.complete:
                self._rule_out(target)
            elif infeasible and attempt > PATIENCE:
                raise OutOfReach
            if kinds is not None:
                self._offer(kinds, "flow model")
            yield

    def _settle_for_less(self, target: int, attempt: int) -> Steps:
        """While the target resists, a slightly higher one may still beat the best sequence."""
        excess = 1
        while target + excess < self._cost:
            yield from self._beams(target + excess, attempt)
            excess *= 2

    def _beams(self, target: int, attempt: int) -> Steps:
        yield from self._post_guide_for(target)
        guide = self.guide
        if guide is None or not self._use_beam:
            return
        later_widths = [max(FIRST_WIDTHS) * WIDENING**attempt] * len(CAUTIONS)
        for width, caution in zip(later_widths if attempt else FIRST_WIDTHS, CAUTIONS, strict=True):
            if self._cost > target and beam_bytes(guide, width) <= self._budget.table_bytes // 2:
                kinds = yield from beam_search(guide, width, caution)
                if kinds is not None:
                    self._offer(kinds, "beam")

    def _post_guide_for(self, target: int) -> Steps:
        if target == self._guided_target:
            return
        self.guide, self._guided_target = None, target
        pruned = yield from self._dual.pruned(target, GUIDE_ARCS[0])
        if pruned is None:
            return
        for max_arcs in GUIDE_ARCS:
            pruned = pruned.at_most(max_arcs)
            if guide_bytes(self._graph, pruned.arcs) <= self._budget.guide_bytes:
                options = len(self._instance.options)
                self.guide = yield from fit_guide(self._graph, pruned, options)
                return


class ConflictCloser(GapCloser):
    """Finds the incumbent's drafts, on the graph of all of their members. The ants follow its
    guide too."""

    def __init__(
        self,
        incumbent: Incumbent,
        drafts: Drafts,
        dual: LagrangianDual,
        budget: Budget,
        seed: int,
    ) -> None:
        super().__init__(incumbent.instance, dual, budget, incumbent.deadline, seed)
        self._incumbent, self._drafts = incumbent, drafts

    @property
    def guide(self) -> Guide | None:
        return self._incumbent.guide

    @guide.setter
    def guide(self, guide: Guide | None) -> None:
        self._incumbent.guide = guide

    @property
    def _bound(self) -> int:
        drafts = self._drafts
        drafts.bound = max(drafts.bound, self._dual.best.bound)
        if not drafts.is_complete:  # The day's bound may be higher, for what the graph leaves out.
            return drafts.bound
        return max(drafts.bound, self._incumbent.proofs[drafts.objective].bound - drafts.sunk_cost)

    @property
    def _cost(self) -> int:
        return self._bound if self._drafts.is_met else self._drafts.best.cost

    def _rule_out(self, target: int) -> None:
        drafts = self._drafts
        drafts.bound = max(drafts.bound, target + 1)
        if not self._instance.backlog:  # Other cars on the line might cost less.
            proof = Proof(searched=target + 1 + drafts.sunk_cost)
            assumes = assumed_objectives(self._graph.members)
            self._incumbent.prove(drafts.objective, proof, "flow model", assumes)

    def _offer(self, kinds: np.ndarray, source: str) -> None:
        self._drafts.offer(kinds, source)


class OutOfReach(Exception):
    """The graph can do no more for this instance within the budget."""

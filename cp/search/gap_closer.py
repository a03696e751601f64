"""Closes the gap on one graph: ever wider beams seek a sequence, with the flow model in between.

The *target* is the cost that is sought, which is the bound. Either a walk meets it, or the flow
model shows that none does, and the bound rises by one.
"""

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

# An attempt runs a beam with each of these factors on the penalty for having the wrong cars left.
# No one degree of caution suits every instance, and a change of it helps more than width does.
CAUTIONS = (8.0, 4.0, 2.5, 16.0)
FIRST_WIDTHS = (16, 64, 1024, 256)  # in prefixes, for each caution. Wider beams take longer.
WIDENING = 3  # of the beams, from one attempt to the next. With more, there are fewer attempts.
# The guide takes the first of these numbers of arcs that fits in memory. With more, it leaves out
# fewer good walks, and takes longer to fit.
GUIDE_ARCS = (150_000, 60_000, 36_000, 22_000, 13_000, 8_000, 5_000, 3_000, 1_500)
FIRST_FLOW_SECONDS = 0.5  # It doubles with each attempt. With more, the beams wait longer.
# Up to so many cars, beams are tried before the bound is raised in layers. On longer lines, a guide
# for too low a target would cost more than the layers.
SHORT_LINE = 450
# The attempts after which higher targets and incomplete graphs are given up. With more, the closer
# is slower to leave the time to other jobs.
PATIENCE = 4
NO_TARGET = -1


class OutOfReach(Exception):
    """The graph can do no more for this instance within the budget."""


class GapCloser(ABC):
    """Seeks a graph's cheapest walk. A subclass says what is known, and takes what is found."""

    guide: Guide | None  # It is the only one, so that the last is freed before the next is fitted.

    def __init__(
        self,
        instance: Instance,
        dual: LagrangianDual,
        budget: Budget,
        deadline: Deadline,
        seed: int,
    ) -> None:
        self._instance = instance
        self._dual = dual
        self._graph = dual.graph
        self._budget = budget
        self._deadline = deadline
        self._random = np.random.default_rng(seed)
        self._guided_target = NO_TARGET  # the one for which the guide was fitted
        self._use_beam = True

    def steps(self, use_beam: bool) -> Steps:
        """Works until the bound and the cost meet, or raises `OutOfReach`."""
        self._use_beam = use_beam
        if self._graph.cars <= SHORT_LINE:  # A beam mostly meets this bound, and spares the layers.
            yield from self._beams(self._bound, attempt=0)
        yield from self._dual.climb_in_layers()
        self._guided_target = NO_TARGET  # The layers' multipliers prune more, so it is fitted anew.
        while (target := self._bound) < self._cost:
            yield from self._settle(target)

    def post_guide(self) -> Steps:
        """Fits a guide for the ants. A graph of only some of the options can give nothing more."""
        yield from self._dual.climb_in_layers()
        yield from self._post_guide_for(self._dual.best.bound)

    @property
    @abstractmethod
    def _bound(self) -> int:
        """No walk costs less than this."""

    @property
    @abstractmethod
    def _cost(self) -> int:
        """The cost that a walk must beat."""

    @abstractmethod
    def _offer(self, kinds: np.ndarray, source: str) -> None:
        """Takes a walk that was found, as the kinds of its cars."""

    @abstractmethod
    def _rule_out(self, target: int) -> None:
        """Takes CP-SAT's word that no walk meets the target."""

    def _settle(self, target: int) -> Steps:
        """Runs until a sequence meets the target, or the target is shown to be too low."""
        most_arcs = self._budget.model_variables
        pruned = yield from self._dual.pruned(target, most_arcs)
        flow = None
        for attempt in count():
            yield from self._beams(target, attempt)
            if self._use_beam and attempt < PATIENCE:
                yield from self._settle_for_less(target, attempt)
            if self._bound != target or self._cost <= target:
                return
            if not pruned or len(pruned.slack) > 2 * most_arcs:  # Too many arcs tie for CP-SAT.
                if attempt > PATIENCE:
                    raise OutOfReach
                continue
            from cp.sat.flow_model import FlowModel  # CP-SAT is slow to import, and seldom needed.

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
        """Runs one attempt's beams. The guide is fitted even without them, for the ants."""
        yield from self._post_guide_for(target)
        guide = self.guide
        if guide is None or not self._use_beam:
            return
        for first_width, caution in zip(FIRST_WIDTHS, CAUTIONS, strict=True):
            width = first_width if attempt == 0 else max(FIRST_WIDTHS) * WIDENING**attempt
            if self._cost > target and beam_bytes(guide, width) <= self._budget.table_bytes // 2:
                kinds = yield from beam_search(guide, width, caution)
                if kinds is not None:
                    self._offer(kinds, "beam")

    def _post_guide_for(self, target: int) -> Steps:
        """Makes `guide` the one for this target, or None if there can be none."""
        if target == self._guided_target:
            return
        self.guide = None
        self._guided_target = target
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
    """Finds the incumbent's drafts, on the graph of all of their members.

    Its guide is the incumbent's, so the ants follow that too.
    """

    def __init__(
        self,
        incumbent: Incumbent,
        drafts: Drafts,
        dual: LagrangianDual,
        budget: Budget,
        seed: int,
    ) -> None:
        super().__init__(incumbent.instance, dual, budget, incumbent.deadline, seed)
        self._incumbent = incumbent
        self._drafts = drafts

    @property
    def guide(self) -> Guide | None:
        return self._incumbent.guide

    @guide.setter
    def guide(self, guide: Guide | None) -> None:
        self._incumbent.guide = guide

    @property
    def _bound(self) -> int:
        """The best known bound on a walk. Reading it also passes the dual's on to the drafts."""
        drafts = self._drafts
        drafts.bound = max(drafts.bound, self._dual.best.bound)
        if not drafts.is_complete:  # The day's bound may be higher, for what the graph leaves out.
            return drafts.bound
        return max(drafts.bound, self._incumbent.proofs[drafts.objective].bound - drafts.sunk_cost)

    @property
    def _cost(self) -> int:
        """The best draft's cost; or the bound, once no walk can improve the incumbent."""
        return self._bound if self._drafts.is_met else self._drafts.best.cost

    def _rule_out(self, target: int) -> None:
        drafts = self._drafts
        drafts.bound = max(drafts.bound, target + 1)
        if self._instance.backlog:  # With other cars on the line, the day might cost less.
            return
        proof = Proof(searched=target + 1 + drafts.sunk_cost)
        assumes = assumed_objectives(self._graph.members)
        self._incumbent.prove(drafts.objective, proof, "flow model", assumes)

    def _offer(self, kinds: np.ndarray, source: str) -> None:
        self._drafts.offer(kinds, source)

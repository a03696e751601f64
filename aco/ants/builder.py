"""Builds a cycle's sequences with the thesis's ants, which choose classes by their windows and a
trail.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from aco import parts
from aco.ants.choice import ChoiceParameters, make_scratch
from aco.ants.construction import Extras, Workspace, advance
from aco.ants.followers import make_followers
from aco.ants.insertion import make_insertions
from aco.ants.pheromone import Pheromone, PositionPheromone
from aco.ants.prefixes import CHANGES, make_prefixes
from aco.ants.problem import WEIGHT, make_problem, make_start
from aco.ants.revision import make_revisions
from aco.ants.rules import make_plant_rules
from aco.ants.variations import make_variation
from aco.variants import Variant
from carseq.clocks.counting import parallel_work
from carseq.jit.lanes import in_lanes
from carseq.jit.random import random_state
from carseq.model import Instance
from carseq.run.scheduler import Steps
from carseq.scoring import sequence_costs
from carseq.sequences import to_labels
from carseq.walks.guide import Guide

WORK_PER_CALL = 20_000_000  # roughly nanoseconds, at best
USUAL_SLOWDOWN = 2
CLASSES_RECORDED = 30
STEP_WORK, CUT_WORK, WORK_PER_WINDOW_CAR = 20, 50, 3  # in the same units, as measured
SCANNED_SHARE = 0.05  # of the places within reach, per step of an ant that replaces cars


class ClassAnts:
    def __init__(self, instance: Instance, variant: Variant, seed: int) -> None:
        self.instance, self.variant = instance, variant
        is_by_position = isinstance(variant.trail, parts.PositionTrail)
        self.trail = (PositionPheromone if is_by_position else Pheromone)(instance, variant.trail)
        self._workspace = self._make_workspace(seed)
        self._extras = Extras(
            make_followers(None, variant.ants, 0, 0),
            make_variation(instance, self._workspace.problem, variant),
            make_revisions(self._workspace.problem, variant.construction),
        )
        margin = self._workspace.problem.margin
        self.sequences = self._workspace.prefixes.line[:, margin : margin + instance.cars]
        self._weights = self._workspace.problem.stations[WEIGHT].ravel().astype(np.float64)
        self._sunk_cost: int | None = None

    def follow(self, guide: Guide | None) -> None:
        """Only a variant with a guided transition takes any notice."""
        transition = self.variant.transition
        if not isinstance(transition, parts.GuidedTransition):
            return
        settings = transition.guide_weight, transition.caution
        followers = make_followers(guide, self.variant.ants, *settings)
        self._extras = self._extras._replace(followers=followers)
        if guide:
            self._workspace.scratch.unguided[...] = in_lanes(~guide.covers, np.float32)

    def reweigh(self, weights: Mapping[str, int]) -> None:
        """The ants see these weights in place of the ranks; `costs` is then invalid."""
        plant_rules = make_plant_rules(self.instance, self.variant.ants, weights)
        self._workspace = self._workspace._replace(
            problem=make_problem(self.instance, weights),
            scratch=self._workspace.scratch._replace(plant_rules=plant_rules),
        )

    def build(self, choice: ChoiceParameters, best_sequence: np.ndarray) -> Steps:
        for first in range(0, self.instance.cars, self._stride):
            if first:
                yield
            last = min(self.instance.cars, first + self._stride)
            with parallel_work(USUAL_SLOWDOWN * (last - first) * self._work_per_car):
                advance(self._workspace, self._extras, choice, first, last)

    def costs(self) -> np.ndarray:
        instance = self.instance
        # The ants only estimate what rules cost, and count in the weights of a search.
        if (
            instance.has_rules
            or instance.is_weighted
            or instance.weights != instance.search_weights
        ):
            costs = [
                instance.weighted(sequence_costs(instance, sequence)) for sequence in self.sequences
            ]
            return np.array(costs, instance.cost_type)
        prefixes = self._workspace.prefixes
        ratios = (prefixes.cost.reshape(len(prefixes.cost), -1) @ self._weights).astype(np.int64)
        added = ratios + prefixes.paint[:, CHANGES] * self._workspace.problem.colour_weight
        if self._sunk_cost is None:  # what yesterday's cars cost, whatever follows them
            whole = self.instance.weighted(sequence_costs(self.instance, self.sequences[0]))
            self._sunk_cost = whole - int(added[0])
        return added + self._sunk_cost

    def record(self) -> dict[str, Any]:
        """The insertions or revisions, and the trail between the commonest classes."""
        if not self.trail.trails.horizon:
            return {}
        common = np.sort(np.argsort(-self.instance.demand, kind="stable")[:CLASSES_RECORDED])
        tallies = {
            "insertions": (("has_conflict", "all_blocked"), self._workspace.insertions.tally)
        }
        if isinstance(self.variant.construction, parts.Revising):
            tallies["revisions"] = ("replaced", "taken_back"), self._extras.revisions.tally
        return {
            **{
                topic: {
                    name: {"attempts": attempts, "successes": successes}
                    for name, (attempts, successes) in zip(names, tally.tolist(), strict=True)
                }
                for topic, (names, tally) in tallies.items()
            },
            "trail_classes": to_labels(self.instance, common),
            "trail": self.trail.values[:, common][:, :, common].astype(float).round(4).tolist(),
        }

    def _make_workspace(self, seed: int) -> Workspace:
        problem, start = make_problem(self.instance), make_start(self.instance)
        ants, mode = self.variant.ants, self.variant.construction
        chances = (mode.phi_conflict, mode.phi_blocked) if isinstance(mode, parts.Mixed) else (0, 0)
        reach = min(mode.reach, problem.cars) if isinstance(mode, parts.Dynamic) else 0
        always = bool(reach) and not isinstance(mode, parts.Mixed)
        cut_work = CUT_WORK + WORK_PER_WINDOW_CAR * sum(o.window for o in self.instance.options)
        step_work = len(problem.colour_lanes) * (
            STEP_WORK + len(self.instance.options) + self.trail.trails.horizon
        )
        step_work += len(start.recent) + int(
            cut_work * (reach if always else problem.margin * sum(chances))
        )
        if isinstance(mode, parts.Revising):
            step_work += int(cut_work * min(mode.reach, problem.cars) * SCANNED_SHARE)
        step_work += sum(
            t.rule.phrase.size + STEP_WORK for t in self.instance.applied_rules if t.rule
        )
        self._work_per_car = ants * step_work
        self._stride = max(1, WORK_PER_CALL // self._work_per_car)
        return Workspace(
            problem,
            start,
            make_prefixes(problem, start, ants),
            self.trail.trails,
            make_scratch(problem, ants, random_state(seed), make_plant_rules(self.instance, ants)),
            make_insertions(problem, ants, always, chances, reach),
        )

"""The Python side of the thesis's ants, which choose classes by their windows and a trail.

It makes their tables, and calls the kernel in slices that are short enough for other jobs to get
their turns.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from aco import parts
from aco.ants.choice import ChoiceParameters, make_scratch
from aco.ants.construction import Extras, Workspace, advance
from aco.ants.followers import make_followers
from aco.ants.insertion import make_insertions
from aco.ants.own_heuristic import OwnHeuristic
from aco.ants.pheromone import Pheromone, PositionPheromone
from aco.ants.prefixes import CHANGES, make_prefixes
from aco.ants.problem import WEIGHT, make_problem, make_start
from aco.ants.revision import make_revisions
from aco.ants.rules.marked_cars import make_plant_rules
from aco.ants.variations import make_variation
from aco.true_costs import true_costs
from aco.variants import Variant
from carseq.clocks.counting import parallel_work
from carseq.jit.lanes import in_lanes
from carseq.jit.random import random_state
from carseq.model import Instance
from carseq.run.scheduler import Steps
from carseq.scoring import sequence_costs
from carseq.sequences import to_labels
from carseq.walks.guide import Guide

# *Work* is an estimate of the kernel's time, in nanoseconds on a fast machine.
WORK_PER_CALL = 20_000_000  # If this is raised, the other jobs wait longer for their turns.
USUAL_SLOWDOWN = 2  # A repeatable run counts so many times the work.
# The parts of the estimate, as measured. If they are raised, each call builds fewer cars.
STEP_WORK = 20  # For each block of classes in a step.
CUT_WORK = 50  # For each place at which an insertion is tried.
WORK_PER_WINDOW_CAR = 3  # At such a place, for each position of each option's window.
COMPILED_HEURISTIC_WORK = 1_000  # For each call of a user's heuristic that is compiled.
PYTHON_HEURISTIC_WORK = 50_000  # For each call of one that is not.
SCANNED_SHARE = 0.05  # Of the places within reach, those that a revising ant tries per step.

CLASSES_RECORDED = 30  # The record has the trail between so many classes, and grows by the square.


class ClassAnts:
    """The builder whose ants add one car at a time.

    Attributes:
        trail: Their pheromone.
        sequences: A row for each ant. It is a view of their tables, which each cycle overwrites.
    """

    def __init__(self, instance: Instance, variant: Variant, seed: int) -> None:
        self.instance = instance
        self.variant = variant
        self.trail: Pheromone | PositionPheromone
        if isinstance(variant.trail, parts.PositionTrail):
            self.trail = PositionPheromone(instance, variant.trail)
        else:
            self.trail = Pheromone(instance, variant.trail)

        self._workspace = self._make_workspace(seed)
        problem = self._workspace.problem
        self._heuristic = None
        if variant.heuristic:
            tables = problem, self._workspace.prefixes, self._workspace.scratch
            self._heuristic = OwnHeuristic(variant.heuristic, instance, *tables)
        self._extras = Extras(
            make_followers(None, variant.ants, weight=0, caution=0),
            make_variation(instance, problem, variant),
            make_revisions(problem, variant.construction),
        )
        lines = self._workspace.prefixes.line
        self.sequences = lines[:, problem.margin : problem.margin + instance.cars]

        self._work_per_car = variant.ants * self._work_per_step()
        self._cars_per_call = max(1, WORK_PER_CALL // self._work_per_car)
        self._option_weights = problem.stations[WEIGHT].ravel().astype(np.float64)
        self._sunk_cost: int | None = None  # What yesterday's cars cost, whatever follows them.

    def follow(self, guide: Guide | None) -> None:
        """Gives the ants a guide, or takes it away. Only a guided transition takes any notice."""
        transition = self.variant.transition
        if not isinstance(transition, parts.GuidedTransition):
            return
        followers = make_followers(
            guide, self.variant.ants, transition.guide_weight, transition.caution
        )
        self._extras = self._extras._replace(followers=followers)
        if guide:
            self._workspace.scratch.unguided[...] = in_lanes(~guide.covers, np.float32)

    def reweigh(self, weights: Mapping[str, int]) -> None:
        """Makes the ants see these weights in place of the ranks. `costs` is then invalid."""
        plant_rules = make_plant_rules(self.instance, self.variant.ants, weights)
        self._workspace = self._workspace._replace(
            problem=make_problem(self.instance, weights),
            scratch=self._workspace.scratch._replace(plant_rules=plant_rules),
        )

    def build(self, choice: ChoiceParameters, best_sequence: np.ndarray) -> Steps:
        """Has every ant build a sequence. These ants know the best one only through the trail."""
        cars = self.instance.cars
        for first in range(0, cars, self._cars_per_call):
            if first > 0:
                yield
            last = min(cars, first + self._cars_per_call)
            with parallel_work(USUAL_SLOWDOWN * (last - first) * self._work_per_car):
                advance(self._workspace, self._extras, choice, first, last)
            if self._heuristic:
                self._heuristic.raise_any_error()

    def costs(self) -> np.ndarray:
        """Each ant's cost. It comes from what the ants have counted, wherever that is exact."""
        instance = self.instance
        # The ants only estimate what a plant's rules cost, and count in the weights of a search.
        if (
            instance.has_rules
            or instance.is_weighted
            or instance.weights != instance.search_weights
        ):
            return true_costs(instance, self.sequences)

        prefixes = self._workspace.prefixes
        units_by_option = prefixes.cost.reshape(len(prefixes.cost), -1)
        ratio_costs = (units_by_option @ self._option_weights).astype(np.int64)
        colour_costs = prefixes.paint[:, CHANGES] * self._workspace.problem.colour_weight
        counted = ratio_costs + colour_costs
        if self._sunk_cost is None:
            true_cost = instance.weighted(sequence_costs(instance, self.sequences[0]))
            self._sunk_cost = true_cost - int(counted[0])
        return counted + self._sunk_cost

    def record(self) -> dict[str, Any]:
        """The insertions and revisions, and the trail between the commonest classes. A trail on
        positions has no record."""
        if isinstance(self.trail, PositionPheromone):
            return {}
        record: dict[str, Any] = {}
        insertions = self._workspace.insertions.tally
        record["insertions"] = _tally_record(("has_conflict", "all_blocked"), insertions)
        if isinstance(self.variant.construction, parts.Revising):
            revisions = self._extras.revisions.tally
            record["revisions"] = _tally_record(("replaced", "taken_back"), revisions)

        by_demand = np.argsort(-self.instance.demand, kind="stable")
        common = np.sort(by_demand[:CLASSES_RECORDED])
        between_common = self.trail.values[:, common][:, :, common]
        record["trail_classes"] = to_labels(self.instance, common)
        record["trail"] = between_common.astype(float).round(4).tolist()
        return record

    def _make_workspace(self, seed: int) -> Workspace:
        ants = self.variant.ants
        problem = make_problem(self.instance, has_heuristic=self.variant.heuristic is not None)
        start = make_start(self.instance)
        plant_rules = make_plant_rules(self.instance, ants)
        return Workspace(
            problem,
            start,
            make_prefixes(problem, start, ants),
            self.trail.trails,
            make_scratch(problem, ants, random_state(seed), plant_rules),
            make_insertions(problem, ants, self.variant.construction),
        )

    def _work_per_step(self) -> int:
        """The work that it takes one ant to add one car."""
        instance = self.instance
        problem = self._workspace.problem
        insertions = self._workspace.insertions
        construction = self.variant.construction

        work_per_block = STEP_WORK + len(instance.options) + self.trail.trails.horizon
        work = problem.shape.class_blocks * work_per_block + len(self._workspace.start.recent)

        window_cars = sum(option.window for option in instance.options)
        work_per_cut = CUT_WORK + WORK_PER_WINDOW_CAR * window_cars
        if insertions.always:
            work += work_per_cut * insertions.reach
        else:
            cuts_tried = problem.margin * (insertions.phi_conflict + insertions.phi_blocked)
            work += int(work_per_cut * cuts_tried)
        if isinstance(construction, parts.Revising):
            work += int(work_per_cut * min(construction.reach, problem.cars) * SCANNED_SHARE)

        for term in instance.applied_rules:
            if term.rule:
                work += term.rule.phrase.size + STEP_WORK
        if self._heuristic:
            is_compiled = self._heuristic.is_compiled
            work += COMPILED_HEURISTIC_WORK if is_compiled else PYTHON_HEURISTIC_WORK
        return work


def _tally_record(names: Sequence[str], tally: np.ndarray) -> dict[str, dict[str, int]]:
    """The attempts and successes in each row of a tally, under that row's name."""
    record = {}
    for name, (attempts, successes) in zip(names, tally.tolist(), strict=True):
        record[name] = {"attempts": attempts, "successes": successes}
    return record

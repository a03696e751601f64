"""The search for a front: its two ends by the hybrid, and then what lies between."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from aco.jobs import front_job, ties_job
from carseq.cars import Label
from carseq.clocks.deadline import Deadline
from carseq.errors import InputError
from carseq.model import Instance
from carseq.proof import certificate_of
from carseq.restrictions.mending import Mending
from carseq.restrictions.problem import Problem
from carseq.run.archive import Entry, ParetoArchive
from carseq.run.incumbent import Incumbent
from carseq.run.mended import Mended
from carseq.run.restricted import valid_plan
from carseq.run.scheduler import Job, Pace
from carseq.scoring import batch_fault, sequence_costs
from carseq.sequences import require_demand, to_class_sequence, to_labels
from cp.bounds.counting.counted import post_counted_bounds
from cp.jobs import TINY_LINE, exact_first_plan, missing_points_job
from cp.runs.searching import Search
from hybrid.fronts import Front, Point
from hybrid.plan import SMALL_LINE

UNLIMITED_SECONDS = 600  # what to plan for when there is no time limit
# Shares of the time, at most: a stage ends once it is proven.
HELD_SHARE = 0.15  # for the objectives that rank before the two
END_SHARE = 0.25  # for one of the two alone
CORNER_SHARE = 0.08  # for the other, behind that one
TIES_SHARE = 0.12  # for any objective that only breaks ties
TIE_SECONDS_PER_CAR = 0.002  # for each point, at most
EXACT_PACE = Pace(share=0.3, after=2)
TINY_EXACT_PACE = Pace(share=2, after=0.2)
REPORT_SECONDS = 0.5  # between two reports, at least
REPORTING_SHARE = 0.05  # of the time, at most


class FrontSearch:
    """Its archive is of the cars that are not frozen. `answer` gives the front of whole lines."""

    def __init__(
        self,
        problem: Problem,
        between: tuple[str, str],
        keep: Sequence[str],
        runs: Search,
        deadline: Deadline,
        on_progress: Callable[[Front], None] | None,
    ) -> None:
        self._problem, self._reduction = problem, problem.reduced()
        self._runs, self._deadline = runs, deadline
        self._seconds = min(deadline.remaining, UNLIMITED_SECONDS)
        self._on_progress, self._pause = on_progress, Deadline(0)
        free, baseline = self._reduction.instance, self._reduction.baseline
        if not free:
            raise InputError("with every car frozen, there is nothing to trade")
        plan = valid_plan(problem, self._reduction, exact_first_plan) if baseline.binds else None
        self._archive = ParetoArchive(free, Deadline(), between, keep, baseline, plan)
        self._whole: Incumbent = self._archive  # It has the bounds that hold for any sequence.
        if len(self._reduction.frozen):
            self._whole = Incumbent(problem.instance, Deadline())
            post_counted_bounds(self._whole)

    def offer(self, sequence: Sequence[Label]) -> None:
        """Takes a whole line that the front is to match or beat, if that keeps the restrictions."""
        instance, frozen = self._problem.instance, self._reduction.frozen
        classes = to_class_sequence(instance, sequence)
        require_demand(instance, classes)
        fault = batch_fault(instance, classes)
        if fault:
            raise InputError(f"a start breaks the batch limit: {fault}")
        if np.array_equal(classes[: len(frozen)], frozen):
            self._archive.offer(classes[len(frozen) :], "start")

    def find_ends(self) -> None:
        """Each is the best in one of the two objectives, and then in the other."""
        archive, (first, second) = self._archive, self._archive.between
        if archive.held:
            self._rank((), HELD_SHARE, archive.entries[0])
        for end, pair in ((0, (first, second)), (-1, (second, first))):
            self._rank(pair[:1], END_SHARE, archive.entries[end])
            self._rank(pair, CORNER_SHARE, archive.entries[end])

    def _rank(self, objectives: tuple[str, ...], share: float, start: Entry) -> None:
        """A run of the hybrid on these objectives, after those that are held."""
        archive = self._archive
        if archive.is_complete:
            return
        instance = replace(archive.instance, objectives=archive.held + objectives)
        incumbent = self._incumbent(instance, self._deadline.within(share * self._seconds), start)

        def collect() -> None:
            plan = incumbent.plan if archive.baseline.binds else None
            sequence = incumbent.sequence if plan is None else archive.baseline.classes[plan]
            archive.offer(sequence, incumbent.history[-1].source, plan)
            self._report()

        self._run(incumbent, self._runs.jobs_for(incumbent), collect)
        collect()
        archive.was_searched |= incumbent.was_searched
        for failure in incumbent.details.get("failures", []):
            archive.note("failures", failure)
        for objective, proof in incumbent.proofs.items():
            archive.prove(objective, proof.unconditional, "ends")
        if len(objectives) == 2 and len(archive.entries) == 1 and self._meets_bounds():
            archive.close()

    def _incumbent(self, instance: Instance, deadline: Deadline, start: Entry) -> Incumbent:
        baseline = self._archive.baseline
        if start.plan is None:
            return Incumbent(instance, deadline, to_labels(instance, start.sequence))
        if baseline.max_moves is None:
            return Incumbent(instance, deadline, baseline=baseline, plan=start.plan)
        mended = Mended(Mending(instance, baseline, worth=None), deadline)
        mended.offer_plan(start.plan, "start")
        return mended

    def _meets_bounds(self) -> bool:
        archive, (entry,) = self._archive, self._archive.entries
        bounds = tuple(archive.proofs[name].bound for name in archive.held + archive.between)
        return bounds == (*entry.held, entry.first, entry.second)

    def fill_in(self, uses_ants: bool) -> None:
        """Seeks the points between the ends, and then lowers any other objective in each point."""
        archive, instance, runs = self._archive, self._archive.instance, self._runs
        breaks_ties = bool(archive.others) and archive.baseline.max_moves is None
        for_ties = TIES_SHARE * self._seconds if breaks_ties else 0
        if not archive.is_complete:
            archive.deadline = self._deadline.within(max(0, self._deadline.remaining - for_ties))
            jobs = [front_job(archive, runs.seed, k, uses_ants) for k in range(runs.workers)]
            kinds = instance.cars if archive.baseline.limits_shifts else len(instance.classes)
            if instance.cars * kinds <= SMALL_LINE:
                pace = TINY_EXACT_PACE if instance.cars <= TINY_LINE else EXACT_PACE
                jobs.append(missing_points_job(archive, runs.budget, runs.seed).paced(pace))
            self._run(archive, jobs, self._report)
        if breaks_ties:
            enough = TIE_SECONDS_PER_CAR * instance.cars * len(archive.entries)
            archive.deadline = self._deadline.within(enough)
            jobs = [ties_job(archive, runs.seed, k, runs.workers) for k in range(runs.workers)]
            self._run(archive, jobs, self._report)

    def _run(self, incumbent: Incumbent, jobs: list[Job], report: Callable[[], None]) -> None:
        self._runs.run_only(incumbent, jobs, report)
        if self._runs.interrupted:
            self._deadline.stop()

    def _report(self) -> None:
        if self._on_progress and self._pause.expired:
            stopwatch = Deadline()
            self._on_progress(self.answer())
            self._pause = Deadline(max(REPORT_SECONDS, stopwatch.elapsed / REPORTING_SHARE))

    def _point(self, entry: Entry) -> Point:
        instance, sequence = self._problem.instance, self._reduction.whole_sequence(entry.sequence)
        costs, vehicles = self._archive.costs_of(entry), None
        if len(self._reduction.frozen):
            costs = self._whole.by_objective(sequence_costs(instance, sequence))
        if instance.names_vehicles:
            plan = (
                self._archive.baseline.plan_for(entry.sequence)
                if entry.plan is None
                else entry.plan
            )
            vehicles = list(map(str, self._reduction.cars_of(plan)))
        return Point(costs, to_labels(instance, sequence), vehicles)

    def answer(self) -> Front:
        """The front so far."""
        archive, entries, whole = self._archive, self._archive.entries, self._whole
        points, certificate = list(map(self._point, entries)), certificate_of(whole.proofs)
        details: dict[str, Any] = {k: v for k, v in archive.details.items() if k != "given_costs"}
        if not (archive.was_searched or archive.is_complete):
            details["searched"] = False
        if self._problem.restrictions.limit_the_sequence:
            free_costs, frozen = archive.costs_of(entries[0]), len(self._reduction.frozen)
            bounds = {
                name: cost - free_costs[name] + archive.proofs[name].bound
                for name, cost in points[0].costs.items()
            }
            details["restrictions"] = self._problem.to_json() | {"bounds": bounds}
            certificate["rest"] = {"frozen": frozen, **certificate_of(archive.proofs)}
        return Front(
            self._problem.instance,
            archive.between,
            archive.held,
            points,
            whole.by_objective(whole.bounds),
            archive.is_complete,
            self._deadline.real_seconds,
            self._runs.interrupted,
            certificate,
            details,
        )

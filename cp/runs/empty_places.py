"""The best plan over the number of empty places.

Each number makes a day of its own, which any solver can take: so many cars of a class that needs
nothing join the orders. The transport problem says with which number to begin. A try that does not
reach the fewest broken musts in good time gives way to one with more places. Once that has a plan
in hand, the first number gets a second try, since its search may only have been slow to start.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from carseq.clocks.deadline import Deadline
from carseq.errors import InputError, NoPlanError
from carseq.model import Instance
from carseq.paint import require_feasible_batches
from carseq.proof import Proof
from carseq.restrictions.mending import leading_rank, with_moves
from carseq.restrictions.problem import Problem
from carseq.result import Improvement, Result
from carseq.run.scheduler import OnProgress
from carseq.terms.objectives import EMPTY, MUST
from cp.bounds.transport.empty_places import Floor, floor_of
from cp.runs.searching import Patience, Search

# From a problem with a fixed number of empty places, to its result.
Solve = Callable[[Problem, Deadline, OnProgress | None, Patience], Result]
PATIENCE_SHARE = 0.4  # of the time that is left, which a try has to reach its goal
UNLIMITED_SECONDS = 600  # what to share out when there is no time limit


def with_likely_empty_places(problem: Problem) -> Problem:
    """For a command that tries only one number of them: the fewest that the dates and parts
    leave."""
    if not problem.instance.allows_empty_places:
        return problem
    return problem.with_empty(_Floors(problem).first_number, is_fixed=True)


def solve_with_empty_places(
    problem: Problem,
    search: Search,
    deadline: Deadline,
    on_progress: OnProgress | None,
    solve: Solve,
) -> Result:
    """Its result is that of the best number, with only the bounds that hold for every number."""
    run = _Run(problem, search, deadline, on_progress, solve)
    run.work()
    return run.result()


class _Floors:
    """`whole` holds for any plan. `musts` is the fewest that a plan with the frozen cars may break,
    and `first_number` the fewest empty places with which it may do so."""

    def __init__(self, problem: Problem) -> None:
        day = problem.instance
        self.whole = floor_of(day.at_full_length)
        if (
            problem.restrictions.defer or problem.restrictions.held_back
        ):  # A shorter line may need fewer empty places.
            self.whole = Floor(self.whole.musts)
        self.musts, empty = self.whole.bounds
        frozen = problem.frozen_empty_places
        if problem.restrictions.freeze and day.at_full_length and MUST in day.objectives:
            self.musts, empty = self._behind_frozen_cars(problem, day.at_full_length) or (
                self.musts,
                empty,
            )
        self.first_number = min(max(empty, frozen), day.most_empty)

    def _behind_frozen_cars(self, problem: Problem, longest: Instance) -> tuple[int, int] | None:
        """The restrictions that are left out can only raise these figures."""
        if longest.empty < problem.frozen_empty_places:
            longest = problem.instance.with_empty(problem.frozen_empty_places)
        try:
            reduction = problem.only_frozen().with_empty(longest.empty).reduced()
        except InputError:
            return None
        if not reduction.instance:
            return None
        sunk = sum(
            term.weight * term.after(reduction.frozen)[0] for term in longest.ranking[MUST].terms
        )
        musts, empty = floor_of(reduction.instance).bounds
        return sunk + musts, problem.frozen_empty_places + empty


class _Run:
    def __init__(
        self,
        problem: Problem,
        search: Search,
        deadline: Deadline,
        on_progress: OnProgress | None,
        solve: Solve,
    ) -> None:
        self._problem, self._search, self._deadline = problem, search, deadline
        self._on_progress, self._solve = on_progress, solve
        self._day = problem.instance
        self._rank = self._day.objectives.index(EMPTY)
        self._floors = _Floors(problem)
        # What the objectives before the empty places are hoped to cost.
        self._goal = tuple(
            self._floors.musts if name == MUST else 0 for name in self._day.objectives[: self._rank]
        )
        self._results: dict[int, Result] = {}
        self._refusals: dict[int, InputError] = {}
        self._history: list[Improvement] = []
        self._has_tried_first_again = False

    @property
    def _is_over(self) -> bool:
        return self._deadline.expired or self._search.interrupted

    def work(self) -> None:
        number: int | None = self._floors.first_number
        while number is not None and not (self._is_over and self._results):
            self._try(number, is_patient=self._day.most_empty == 0)
            number = self._next_number(number)
        if not self._results:
            raise next(iter(self._refusals.values()))
        best = self._best
        if not self._is_over and not _is_best(best):
            self._try(len(best.empty), is_patient=True)

    def _try(self, number: int, is_patient: bool) -> None:
        seconds = PATIENCE_SHARE * min(self._deadline.remaining, UNLIMITED_SECONDS)
        if number == self._floors.first_number and number in self._results:
            self._has_tried_first_again = True
        patience = Patience(
            self._goal,
            None if is_patient else seconds,
            earlier=self._results.get(number),
            is_a_stopgap=self._first_deserves_another_try,
        )

        def take(result: Result) -> None:
            known = self._results.get(number)
            if not known or self._measure(result) <= self._measure(known):
                self._results[number] = result

        def report(result: Result) -> None:
            take(result)
            assert self._on_progress
            self._on_progress(self.result())

        try:
            problem = self._problem.with_empty(number)
            if not problem.restrictions.defer:
                _require_batches(problem.instance)
            take(
                self._solve(
                    problem, Deadline(None, self._deadline), self._on_progress and report, patience
                )
            )
        except NoPlanError as error:
            self._refusals[number] = error
        except InputError as error:
            if not self._results:
                raise
            self._refusals[number] = error

    @property
    def _first_deserves_another_try(self) -> bool:
        first = self._results.get(self._floors.first_number)
        return bool(first and not self._is_decided(first) and not self._has_tried_first_again)

    def _next_number(self, last: int) -> int | None:
        """The number to try next, or None if no other is likely to be better."""
        tried = self._results.keys() | self._refusals.keys()
        lowest = self._problem.frozen_empty_places
        if self._results:
            best = self._best
            leading = tuple(best.costs.values())[: self._rank]
            if leading <= self._goal:  # Only fewer places can do better now.
                first = self._floors.first_number
                if len(best.empty) > first and self._first_deserves_another_try:
                    return first
                failed = self._results.get(last) if first < last < len(best.empty) else None
                if failed and not self._is_decided(failed):
                    return None  # Still fewer would be harder, so the best gets the time.
                fewer = range(len(best.empty) - 1, first - 1, -1)
                return next((number for number in fewer if number not in tried), None)
            result = self._results.get(last)
            if result and not self._is_decided(result):
                if result is not best:
                    # More places have not helped, so the time is better spent on the best.
                    return None
                lacking = next(
                    cost - goal
                    for cost, goal in zip(leading, self._goal, strict=True)
                    if cost != goal
                )
                higher = min(self._day.most_empty, last + max(1, lacking))
                return None if higher in tried else higher
        numbers = [*range(last + 1, self._day.most_empty + 1), *range(last - 1, lowest - 1, -1)]
        return next((number for number in numbers if number not in tried), None)

    def _is_decided(self, result: Result) -> bool:
        """Whether its number of places is known to give no less in the objectives before them."""
        bounds = result.details.get("restrictions", {}).get("bounds", result.bounds)
        is_least = list(bounds.values())[: self._rank] == list(result.costs.values())[: self._rank]
        return is_least or _is_best(result)

    def _measure(self, result: Result) -> list[int]:
        restrictions, costs = self._problem.restrictions, list(result.costs.values())
        if restrictions.counts_moves:
            replan = result.details["replan"]
            costs = with_moves(costs, replan["moves"], leading_rank(self._day), restrictions.worth)
            costs.append(replan.get("day_changes", 0))
        return [*costs, result.details.get("defer", {}).get("cars", 0)]

    @property
    def _best(self) -> Result:
        return min(self._results.values(), key=self._measure)

    def _least_leading(self) -> tuple[int, ...]:
        """A bound on the objectives up to the empty places, for any plan with any number of
        those."""
        musts, empty = self._floors.whole.bounds

        def least(number: int) -> tuple[int, ...]:
            names = self._day.objectives[: self._rank]
            fewest_musts = musts if number >= empty else musts + 1
            floor = (*(fewest_musts if name == MUST else 0 for name in names), number)
            result = self._results.get(number)
            return (
                max(floor, (*list(result.bounds.values())[: self._rank], number))
                if result
                else floor
            )

        numbers = range(self._day.most_empty + 1)
        untried = (
            next((n for n in numbers[first:] if n not in self._results), 0) for first in (0, empty)
        )
        return min(map(least, {*self._results, *untried}))

    def result(self) -> Result:
        best = self._best
        names, costs = list(best.costs), tuple(best.costs.values())
        least, bounds, proofs = self._least_leading(), dict.fromkeys(names, 0), {}
        floors = {MUST: self._floors.whole.musts, EMPTY: self._floors.whole.empty}
        for rank, name in enumerate(names[: self._rank + 1]):
            if least[:rank] != costs[:rank]:
                break
            floor = floors.get(name)
            is_usable = (
                floor
                and floor.bound
                and all(best.costs[n] <= most for n, most in floor.assumed.items())
            )
            proof = Proof(searched=least[rank], transport=(floor,) if floor and is_usable else ())
            bounds[name], proofs[name] = proof.bound, proof.to_json()
        is_settled = least == costs[: self._rank + 1]
        if is_settled:
            for name in names[self._rank + 1 :]:
                bounds[name], proofs[name] = best.bounds[name], best.certificate["objectives"][name]
        certificate = {key: value for key, value in best.certificate.items() if key != "impossible"}
        certificate["objectives"] = {name: proofs.get(name, {}) for name in names}
        result = replace(
            best, bounds=bounds, certificate=certificate, interrupted=self._search.interrupted
        )
        seconds = self._deadline.real_seconds
        self._record(result, seconds)
        details = _claims_for_any_number(result, is_settled)
        return replace(result, details=details, seconds=seconds, history=list(self._history))

    def _record(self, result: Result, seconds: float) -> None:
        last = self._history[-1] if self._history else None
        if not last or (last.cost, last.lower_bound) != (result.cost, result.lower_bound):
            kind = "bound" if last and last.cost == result.cost else "cost"
            events = [event for event in result.history if event.kind == kind]
            source = events[-1].source if events else "transport"
            self._history.append(
                Improvement(round(seconds, 4), result.cost, result.lower_bound, kind, source)
            )


def _require_batches(day: Instance) -> None:
    try:
        require_feasible_batches(day)
    except InputError as error:  # Empty places end batches, so more of them may help.
        raise NoPlanError(error.cause) from None


def _is_best(result: Result) -> bool:
    """Whether no plan with its number of empty places is better."""
    return result.details.get("restrictions", {}).get("is_best", result.status == "optimal")


def _claims_for_any_number(result: Result, is_settled: bool) -> dict[str, Any]:
    """Its details, without what was shown for only its own number of empty places."""
    details = {
        key: value
        for key, value in result.details.items()
        if key not in ("impossible_options", "clash")
    }
    if is_settled:
        return details
    weaker: dict[str, dict[str, Any]] = {
        "restrictions": {"is_best": False, "bounds": result.bounds},
        "replan": {"is_best": False},
        "defer": {"is_fewest": False},
        "frozen": {"lower_bound": result.lower_bound, "bounds": result.bounds},
    }
    return details | {key: details[key] | weaker[key] for key in details.keys() & weaker.keys()}

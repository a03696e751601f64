"""From a problem to its result. All solvers but the colonies go this way."""

from functools import partial

from carseq.clocks.deadline import Deadline
from carseq.restrictions.problem import Problem
from carseq.result import Result
from carseq.run.empty_last import leave_places_empty_late
from carseq.run.overdue import build_overdue_early, first_search_deadline
from carseq.run.restricted import Restricted
from carseq.run.scheduler import OnProgress, final_result
from carseq.sequences import to_classes
from cp.engines import describe_engines
from cp.explanation import add_explanation
from cp.jobs import exact_first_plan
from cp.runs.new_orders import has_many_new_orders, mend_in_turns
from cp.runs.searching import Patience, Search


def solve_problem(
    problem: Problem,
    search: Search,
    deadline: Deadline,
    on_progress: OnProgress | None,
    explains: bool = True,
) -> Result:
    """If it `explains`, it may take a moment more to say why zero conflicts is impossible."""
    solve = partial(_solve_one_day, search=search, explains=explains)
    if problem.instance.allows_empty_places:
        from cp.runs.empty_places import solve_with_empty_places  # Most runs start without it.

        return solve_with_empty_places(problem, search, deadline, on_progress, solve)
    return solve(problem, deadline, on_progress, Patience())


def _solve_one_day(
    problem: Problem,
    deadline: Deadline,
    on_progress: OnProgress | None,
    patience: Patience,
    search: Search,
    explains: bool,
) -> Result:
    """With the number of empty places that its instance has."""
    if problem.restrictions.defer:
        from cp.runs.deferring import solve_deferring  # Most runs start without it.

        return solve_deferring(problem, search, deadline, on_progress)
    incumbent = Restricted(
        problem, first_search_deadline(problem.instance, deadline), exact_first_plan
    )

    def report() -> None:
        if on_progress and incumbent.has_a_plan:
            on_progress(incumbent.result(search.solver))

    if patience.earlier:
        incumbent.offer_line(to_classes(incumbent.instance, patience.earlier.line), "start")
    watching = patience.watch(incumbent)
    if has_many_new_orders(incumbent):
        mend_in_turns(
            incumbent, search, report, lambda: not watching or patience.is_met_by(incumbent)
        )
    else:
        search.run(incumbent, report, watching)
    build_overdue_early(incumbent, deadline, search.break_ties)
    leave_places_empty_late(incumbent)
    if not (problem.restrictions.counts_moves or problem.instance.allows_empty_places):
        explaining = deadline if explains and not search.interrupted else Deadline(0)
        search.interrupted |= add_explanation(incumbent, search.budget, explaining)
    describe_engines(incumbent, search.without)
    result = final_result(incumbent, search.solver, search.interrupted)
    incumbent.require_a_plan()
    return result

"""From a problem to its result. All solvers but the colonies go this way."""

from carseq.clocks.deadline import Deadline
from carseq.restrictions.problem import Problem
from carseq.result import Result
from carseq.run.overdue import build_overdue_early, first_search_deadline
from carseq.run.restricted import Restricted
from carseq.run.scheduler import OnProgress, final_result
from cp.engines import describe_engines
from cp.explanation import add_explanation
from cp.jobs import exact_first_plan
from cp.runs.deferring import solve_deferring
from cp.runs.searching import Search


def solve_problem(
    problem: Problem,
    search: Search,
    deadline: Deadline,
    on_progress: OnProgress | None,
    explains: bool = True,
) -> Result:
    """If it `explains`, it may take a moment more to say why zero conflicts is impossible."""
    if problem.restrictions.defer:
        return solve_deferring(problem, search, deadline, on_progress)
    incumbent = Restricted(
        problem, first_search_deadline(problem.instance, deadline), exact_first_plan
    )

    def report() -> None:
        if on_progress and incumbent.has_a_plan:
            on_progress(incumbent.result(search.solver))

    search.run(incumbent, report)
    build_overdue_early(incumbent, deadline, search.break_ties)
    if not problem.restrictions.counts_moves:
        explaining = deadline if explains and not search.interrupted else Deadline(0)
        search.interrupted |= add_explanation(incumbent, search.budget, explaining)
    describe_engines(incumbent, search.without)
    result = final_result(incumbent, search.solver, search.interrupted)
    incumbent.require_a_plan()
    return result

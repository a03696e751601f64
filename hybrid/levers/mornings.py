"""What `what-if` says of a week beside its conflicts: empty places that would help, and late
orders."""

from collections import Counter
from dataclasses import replace
from typing import Any

from carseq.clocks.deadline import Deadline
from carseq.errors import InputError
from carseq.model import ANY
from carseq.restrictions.problem import Problem
from carseq.result import Result
from carseq.run.restricted import Restricted
from carseq.scoring import costs
from carseq.sequences import left_out
from carseq.terms.objectives import MUST
from carseq.what_if.levers import EMPTY_PLACES, Loosening
from cp.jobs import exact_first_plan
from cp.runs.searching import Search
from cp.runs.solving import solve_problem
from hybrid.levers.answer import Lever


def more_empty_places(today: Restricted, search: Search, deadline: Deadline) -> Lever | None:
    """The lever of leaving more places empty, if that was found to keep more musts."""
    day = today.problem.instance
    if MUST not in day.objectives or not today.cost_of(MUST):
        return None
    try:
        musts_alone = replace(day, empty_places=ANY, objectives=(MUST,))
        found = solve_problem(
            today.problem.for_day(musts_alone), search, deadline, None, explains=False
        )
    except InputError:  # No plan was found that keeps the restrictions.
        return None
    if found.costs[MUST] >= today.cost_of(MUST):
        return None
    count = str(len(found.empty))
    loosened = Loosening(EMPTY_PLACES, EMPTY_PLACES, count).applied_to(day)
    line, no_bounds = found.labels_on_the_line, dict.fromkeys(loosened.objectives, 0)
    result = Result(
        loosened,
        line,
        costs(loosened, line),
        no_bounds,
        found.seconds,
        "what-if",
        False,
        found.vehicles,
    )
    if "restrictions" in found.details:
        result.details["restrictions"] = today.problem.to_json()
    return Lever(
        EMPTY_PLACES, EMPTY_PLACES, str(day.empty), count, result, found.status == "optimal"
    )


def as_it_stands(problem: Problem, search: Search, deadline: Deadline) -> dict[str, Any] | None:
    """The best plan found for the week with all its objectives, for the advice to be set beside:
    its costs, its late orders and their reasons, and today's backlog. None if no plan was found."""
    line = Restricted(problem, Deadline(), exact_first_plan)
    line.resume(deadline)
    search.run(line)
    if not line.has_a_plan:
        return None
    result = line.result("what-if")
    late, reasons = result.late, result.why
    backlog = result.deferred
    if problem.start is not None:
        reduction = problem.reduced()
        backlog = left_out(problem.instance, reduction.cars_of(reduction.baseline.own_plan))
    return {
        "costs": result.costs,
        "late_orders": len(late),
        "late_days": sum(order["days_late"] for order in late),
        "reasons": dict(Counter(reasons[str(order["order"])] for order in late).most_common()),
        "backlog": backlog,
    }

"""The entry point of `check`, and the solvers that it may ask for a second opinion."""

from datetime import date
from typing import Any

import numpy as np

from carseq.calls.arguments import as_sequence, this_morning
from carseq.clocks.deadline import Deadline
from carseq.model import Instance
from carseq.restrictions.baseline import Baseline
from carseq.restrictions.old_plan import OldPlan
from carseq.result import Result
from carseq.run.incumbent import Incumbent
from carseq.run.mended import Mended
from carseq.run.scheduler import OnProgress, reporter, run
from cp.budget import Budget
from cp.choices import DEFAULT_MEMORY_MB
from cp.jobs import exact_first_plan, fewest_moves_jobs, position_job
from cp.runs.planners import FIRST_POSITION_SECONDS
from cp.solving import prove
from cp.verify.audits.claims import Claim, judge
from cp.verify.audits.what_if import is_what_if, judge_what_if
from cp.verify.second_opinion import Provers, SecondOpinion, Solver
from cp.verify.verdict import Verdict


def check(
    instance: Instance,
    claim: Claim,
    time_limit: float | None = 10,
    *,
    scout: Solver | None = None,
    start: Any = None,
    now: str | date | None = None,
    built: Any = None,
) -> Verdict:
    """Rescores a sequence or a result, and tests all else that it claims.

    Args:
        instance: The day. A result is judged under the counting rule that it names.
        claim: A `Result` or an answer of `hybrid.what_if`, its JSON as a dict, or a bare sequence.
        time_limit: Seconds for searching again, where a claim has no certificate.
        scout: A solver that is good at finding sequences, such as `hybrid.solve`, to try first.
        start: The earlier plan that `now` and `built` refer to. Without these three, the past is
            the one that the claim itself has.
        now: The day, shift or time up to which the line has run.
        built: The ids of the orders that were built since the `start` was made.

    Returns:
        A `Verdict`. A false claim is one of its `faults`, and raises nothing.

    Raises:
        InputError: If the time limit is bad.
    """
    opinion = SecondOpinion(
        time_limit, Provers(prove, _prove_within, _fewest_deferred, _mend, exact_first_plan), scout
    )
    data: Any = as_sequence(instance, claim, is_claim=True)
    if start is not None or not isinstance(data, OldPlan):
        instance, _ = this_morning(instance, as_sequence(instance, start), now, built)
    else:
        instance, data = this_morning(instance, data, now, built)
    data = data.to_json() if hasattr(data, "to_json") else data
    return (judge_what_if if is_what_if(data) else judge)(instance, data, opinion)


def _prove_within(
    instance: Instance,
    time_limit: float,
    baseline: Baseline,
    plan: np.ndarray,
    on_progress: OnProgress,
) -> Result:
    """The position model of the whole day, with frozen cars, pins and shifts as plain constraints.

    Its bounds hold only within those, so they are for `check` alone.
    """
    incumbent = Incumbent(instance, Deadline(time_limit), baseline=baseline, plan=plan)
    job = position_job(incumbent, Budget(DEFAULT_MEMORY_MB), 0, FIRST_POSITION_SECONDS)
    interrupted = run(incumbent, [job], 1, reporter(incumbent, "check", on_progress))
    return incumbent.result("check", interrupted)


def _fewest_deferred(instance: Instance, enough: int, deadline: Deadline) -> int:
    from cp.search.deferrals import FewestDeferred  # numba is slow to import

    objective, budget = instance.objectives[-1], Budget(DEFAULT_MEMORY_MB)
    graph = FewestDeferred(instance, objective, lambda: instance.backlog + enough, budget, deadline)
    for _ in graph.steps():
        if deadline.expired:
            break
    return graph.bound


def _mend(mended: Mended) -> None:
    if run(mended, fewest_moves_jobs(mended, 0), 1):
        raise KeyboardInterrupt

"""Explains after a run why zero conflicts is impossible.

It names a *clash*: a few options that cannot all be met. If the proof may also rest on the batch
limit or on yesterday's cars, it tries the same options without that *cause*.
"""

from carseq.clocks.deadline import Deadline
from carseq.run.incumbent import Incumbent
from carseq.run.scheduler import Job, Pace, Steps, run
from cp.bounds.clash import BATCH_LIMIT, first_explanation, suspect, with_and_without
from cp.bounds.counting.counted import post_counted_bounds
from cp.budget import Budget
from cp.jobs import GraphJobs, position_job

EXPLAINING_SECONDS = 2.0  # With more, a clash may be narrowed further, and the answer comes later.


def add_explanation(incumbent: Incumbent, budget: Budget, deadline: Deadline) -> bool:
    """Names the impossible options and the cause, in the time left. Returns True after Ctrl-C."""
    try:
        return _explain(incumbent, budget, deadline.within(EXPLAINING_SECONDS))
    except KeyboardInterrupt:
        return True
    except Exception as error:  # The plan is found by now, and matters more than the explanation.
        incumbent.note("failures", f"explanation: {type(error).__name__}: {error}")
        return False


def _explain(incumbent: Incumbent, budget: Budget, deadline: Deadline) -> bool:
    """Does the work of `add_explanation`. Returns True after Ctrl-C."""
    post_counted_bounds(incumbent)  # A very short run may have had no time for that.
    incumbent.impossible = incumbent.impossible or first_explanation(incumbent)
    interrupted = _narrow(incumbent, budget, deadline)
    clash = incumbent.impossible
    if not clash:
        return interrupted
    cause = suspect(incumbent.instance, clash)
    if not cause:
        return interrupted
    _, without_cause = with_and_without(incumbent.instance, clash.options, cause)
    seconds = 0 if interrupted else None
    trial = Incumbent(without_cause, Deadline(seconds, deadline))
    interrupted |= _decide_zero(trial, budget)
    if trial.bounds[0] == 0:  # Without the cause, the options are not shown to be impossible.
        incumbent.details["clash"] = {
            "options": [incumbent.instance.options[option].name for option in clash.options],
            "with": cause,
            "possible_without": not trial.cost,
        }
        incumbent.impossible = None if cause == BATCH_LIMIT else clash
    return interrupted


def _narrow(incumbent: Incumbent, budget: Budget, deadline: Deadline) -> bool:
    """Shrinks the incumbent's set of impossible options. Returns True after Ctrl-C."""
    if not incumbent.impossible or len(incumbent.impossible.options) == 1 or deadline.expired:
        return False
    # The incumbent's own run is over, so the job needs another to work on.
    spare = Incumbent(incumbent.instance, Deadline(None, deadline), incumbent.result("").sequence)
    spare.impossible = incumbent.impossible

    def steps() -> Steps:
        from cp.bounds.small_clash import narrow

        yield from narrow(spare, budget)

    interrupted = run(spare, [Job("explanation", spare, steps())], 1)
    incumbent.impossible = spare.impossible
    return interrupted


def _decide_zero(incumbent: Incumbent, budget: Budget) -> bool:
    """Searches until a sequence has no conflict, or the bound is above zero, or time runs out.

    Returns True after Ctrl-C.
    """

    def stop_if_impossible() -> None:
        if incumbent.bounds[0]:
            incumbent.deadline.stop()

    graph = GraphJobs(incumbent, budget, seed=0)
    position_model = position_job(incumbent, budget, seed=0, first_seconds=EXPLAINING_SECONDS)
    position_model.after = EXPLAINING_SECONDS  # So it runs only once no other job is left.
    jobs = [graph.opening(), graph.charting(Pace(share=1)), graph.closing(), position_model]
    return run(incumbent, jobs, 1, stop_if_impossible)

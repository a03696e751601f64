"""After a run: why zero conflicts is impossible."""

from carseq.clocks.deadline import Deadline
from carseq.run.incumbent import Incumbent
from carseq.run.scheduler import Job, Pace, Steps, run
from cp.bounds.clash import BATCH_LIMIT, first_explanation, suspect, with_and_without
from cp.bounds.counting.counted import post_counted_bounds
from cp.budget import Budget
from cp.jobs import GraphJobs, position_job

EXPLAINING_SECONDS = 2.0


def add_explanation(incumbent: Incumbent, budget: Budget, deadline: Deadline) -> bool:
    """Names the impossible options and the cause, in the time left. True after Ctrl-C."""
    try:
        return _explain(incumbent, budget, deadline.within(EXPLAINING_SECONDS))
    except KeyboardInterrupt:
        return True
    except Exception as error:  # The plan is found by now, and matters more than the explanation.
        incumbent.note("failures", f"explanation: {type(error).__name__}: {error}")
        return False


def _explain(incumbent: Incumbent, budget: Budget, deadline: Deadline) -> bool:
    post_counted_bounds(incumbent)  # A very short run may have had no time for that.
    incumbent.impossible = incumbent.impossible or first_explanation(incumbent)
    interrupted = _narrow(incumbent, budget, deadline)
    clash = incumbent.impossible
    if not clash or not (cause := suspect(incumbent.instance, clash)):
        return interrupted
    _, without = with_and_without(incumbent.instance, clash.options, cause)
    trial = Incumbent(without, Deadline(0 if interrupted else None, deadline))
    interrupted |= _decide_zero(trial, budget)
    if not trial.bounds[0]:
        names = [incumbent.instance.options[j].name for j in clash.options]
        incumbent.details["clash"] = {
            "options": names,
            "with": cause,
            "possible_without": not trial.cost,
        }
        incumbent.impossible = None if cause == BATCH_LIMIT else clash
    return interrupted


def _narrow(incumbent: Incumbent, budget: Budget, deadline: Deadline) -> bool:
    def steps() -> Steps:
        from cp.bounds.small_clash import narrow

        yield from narrow(spare, budget)

    if not incumbent.impossible or len(incumbent.impossible.options) == 1 or deadline.expired:
        return False
    spare = Incumbent(incumbent.instance, Deadline(None, deadline), incumbent.result("").sequence)
    spare.impossible = incumbent.impossible
    interrupted = run(spare, [Job("explanation", spare, steps())], 1)
    incumbent.impossible = spare.impossible
    return interrupted


def _decide_zero(incumbent: Incumbent, budget: Budget) -> bool:
    graph = GraphJobs(incumbent, budget, 0)
    position_model = position_job(incumbent, budget, 0, EXPLAINING_SECONDS)
    position_model.after = EXPLAINING_SECONDS
    jobs = [graph.opening(), graph.charting(Pace(share=1)), graph.closing(), position_model]
    return run(
        incumbent, jobs, 1, lambda: incumbent.deadline.stop() if incumbent.bounds[0] else None
    )

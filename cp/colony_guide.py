"""Makes the tables that the exact side has for the ants, outside a hybrid run.

A *guide* estimates how many completions a prefix has. A *chart* is the state graph with its
multipliers, as plain tables.
"""

from itertools import chain

from carseq.clocks.deadline import Deadline
from carseq.errors import SearchError
from carseq.model import Instance
from carseq.run.incumbent import Incumbent
from carseq.run.scheduler import Job, Steps, run
from carseq.walks.chart import Chart
from carseq.walks.guide import Guide
from cp.budget import Budget
from cp.choices import DEFAULT_MEMORY_MB


def guide(
    instance: Instance, time_limit: float | None = 60, *, memory_mb: int = DEFAULT_MEMORY_MB
) -> Guide | None:
    """Makes the tables that steer the `guided` colony, from all options or the tightest that fit.

    Args:
        instance: The day to sequence.
        time_limit: Seconds by the clock, without compilation. None sets no limit.
        memory_mb: The memory budget of the exact side.

    Returns:
        The guide; or None if no option can conflict, no graph is small enough, or time runs out.

    Raises:
        InputError: If an argument is bad, or the batch limit cannot be met.
        SearchError: If every search failed, as when numba cannot be loaded.
    """
    from cp.graph_engine import GraphEngine

    incumbent = Incumbent(instance, Deadline(time_limit), stops_when_proven=False)
    engine = GraphEngine(incumbent, Budget(memory_mb), seed=0)
    _finish(incumbent, engine.guide_steps())
    return incumbent.guide


def chart(
    instance: Instance, time_limit: float | None = 60, *, memory_mb: int = DEFAULT_MEMORY_MB
) -> Chart | None:
    """Makes what the `graph` colony walks: the state graph with its Lagrange multipliers.

    Args:
        instance: The day to sequence.
        time_limit: Seconds by the clock, without compilation. None sets no limit.
        memory_mb: The memory budget of the exact side.

    Returns:
        The chart; or None if the colours rank first, no term offers an automaton that is small
        enough, or time runs out.

    Raises:
        InputError: If an argument is bad, or the batch limit cannot be met.
        SearchError: If every search failed, as when numba cannot be loaded.
    """
    from cp.graph_engine import GraphEngine

    incumbent = Incumbent(instance, Deadline(time_limit), stops_when_proven=False)
    engine = GraphEngine(incumbent, Budget(memory_mb), seed=0)
    _finish(incumbent, chain(engine.open(), engine.chart(), engine.soften()))
    # A chart gets its temperature last, with the soft multipliers that the ants need.
    if incumbent.chart and incumbent.chart.temperature:
        return incumbent.chart
    return None


def _finish(incumbent: Incumbent, steps: Steps) -> None:
    """Runs the steps on one worker, and raises what stopped them, if anything did."""
    interrupted = run(incumbent, [Job("guide", incumbent, steps)], 1)
    if interrupted:
        raise KeyboardInterrupt
    failures = incumbent.details.get("failures")
    if failures:
        raise SearchError(failures[0])

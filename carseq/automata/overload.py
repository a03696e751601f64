"""Work overload, the cost in mixed-model sequencing.

A car enters a station every `cycle` minutes, and stays in it for `length` minutes. The worker
starts on it when the last car is done. What is not done when it leaves is overload, which a helper
must do. With a cycle of 10 and a length of 14, two cars of 13 minutes in a row overload by 2.
"""

from carseq.automata.tables import Step


def overload_step(cycle: int, length: int) -> Step:
    """The step function of a station's automaton, which reads each car's work.

    Its state is how long the car has been in the station when the worker starts on it.
    """

    def step(start: int, work: int) -> tuple[int, int]:
        end = start + work
        overload = max(0, end - length)
        next_start = max(0, min(end, length) - cycle)
        return next_start, overload

    return step

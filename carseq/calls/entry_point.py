"""What the entry points of all solvers share: plain arguments, the clock, and progress."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from carseq.calls.arguments import as_sequence, this_morning
from carseq.clocks.counting import running_on
from carseq.clocks.wall import WALL
from carseq.clocks.work import WorkClock
from carseq.machine import notebook
from carseq.machine.foreign import plain
from carseq.machine.version import __version__
from carseq.run.scheduler import worker_count

Arguments = ParamSpec("Arguments")
Answer = TypeVar("Answer")
SEQUENCES = ("start", "sequence", "plan")  # the names of the arguments that take a sequence


def entry_point(solver: Callable[Arguments, Answer]) -> Callable[Arguments, Answer]:
    """A decorator for a solver's public function.

    It turns the arguments into Python's own types, runs the solver on the clock that its keyword
    `repeatable` asks for, and in a notebook gives it an `on_progress`.
    """
    signature = inspect.signature(solver)

    @wraps(solver)
    def run(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Answer:
        call = signature.bind(*args, **kwargs)
        call.apply_defaults()
        given = call.arguments  # A change to these also changes `call.args` and `call.kwargs`.
        is_repeatable = given.get("repeatable")
        _make_plain(given)
        with (
            notebook.progress(given["on_progress"], given["time_limit"]) as on_progress,
            running_on(WorkClock() if is_repeatable else WALL),
        ):
            given["on_progress"] = on_progress
            answer: Any = solver(*call.args, **call.kwargs)
        if is_repeatable and not answer.interrupted:
            answer.details["repeatable"] = _recipe(given)
        return answer

    return run


def _make_plain(given: dict[str, Any]) -> None:
    """Turns the arguments into Python's own types, each sequence into a list, and the day into what
    its past has left."""
    given.update(plain(dict(given)))
    for name in given.keys() & SEQUENCES:
        instance = given["instance"]
        # On a line with room for every car, those that a DataFrame defers need a place too.
        with_backlog = name != "plan" and not instance.backlog
        given[name] = as_sequence(instance, given[name], with_backlog)
        past = given.get("now"), given.get("built")
        given["instance"], given[name] = this_morning(instance, given[name], *past)


def _recipe(given: dict[str, Any]) -> dict[str, Any]:
    """What it takes to get the same answer again, beside the input and the solver's own options."""
    return {
        "seed": int(given["seed"]),
        "workers": worker_count(given["workers"]),
        "time_limit": None if given["time_limit"] is None else float(given["time_limit"]),
        "version": __version__,
    }

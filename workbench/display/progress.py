"""Time, cost, bound and gap while a solver runs: live on a terminal, else as plain lines."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

from rich.live import Live
from rich.text import Text

from carseq import Result
from carseq.clocks.deadline import Deadline
from carseq.run.scheduler import OnProgress
from workbench.display.terminal import console, say

# Where standard error is no terminal, progress is printed as plain lines with these pauses between
# them. If a pause is raised, a log gets fewer lines.
SECONDS_BETWEEN_LINES = 0.5  # This is for a result.
SECONDS_BETWEEN_STATUSES = 5  # This is for a front or a what-if.
SECONDS_BETWEEN_COUNTS = 10  # This is for the runs of an experiment.


def status(seconds: float, answer: Any) -> str:
    """One line on a result, a front or a what-if so far. `answer` is None before there is any."""
    if answer is None:
        figures = "starting"
    elif isinstance(answer, Result):
        gap = answer.cost - answer.lower_bound
        source = answer.history[-1].source
        figures = f"cost {answer.cost}  bound {answer.lower_bound}  gap {gap}  ({source})"
    elif hasattr(answer, "points"):  # It is a front.
        first = answer.pairs[0]
        last = answer.pairs[-1]
        ends = str(first) if first == last else f"{first} to {last}"
        figures = f"points {len(answer.points)}  {ends}"
    else:
        most = "?" if answer.cars is None else answer.cars
        figures = f"defer {answer.lower_bound} to {most}  loosenings {len(answer.levers)}"
    return f"{seconds:6.1f} s  {figures}"


@contextmanager
def progress_display(quiet: bool) -> Iterator[OnProgress]:
    """Shows a result's progress. Yields the function to call with each new result."""
    stopwatch = Deadline()
    pause = Deadline(0)
    stderr = console(stderr=True)
    latest: Result | None = None

    def update(result: Result) -> None:
        nonlocal latest, pause
        has_new_bound = latest is None or result.lower_bound != latest.lower_bound
        latest = result
        if quiet or stderr.is_terminal:
            return
        if has_new_bound or pause.expired or result.status == "optimal":
            say(status(stopwatch.elapsed, result), stderr=True)
            pause = Deadline(SECONDS_BETWEEN_LINES)

    def live_line() -> Text:
        return Text(status(stopwatch.elapsed, latest), "cyan")

    if quiet or not stderr.is_terminal:
        yield update
        return
    with Live(console=stderr, transient=True, get_renderable=live_line):
        yield update


@contextmanager
def status_line(quiet: bool) -> Iterator[Callable[[Any], None]]:
    """Shows the progress of a front or a what-if, each of which knows its own time. Yields the
    function to call with each new answer."""
    pause = Deadline(0)
    stderr = console(stderr=True)
    live = Live(console=stderr, transient=True) if stderr.is_terminal and not quiet else None

    def update(answer: Any) -> None:
        nonlocal pause
        line = status(answer.seconds, answer)
        if live:
            live.update(Text(line, "cyan"))
        elif not quiet and pause.expired:
            say(line, stderr=True)
            pause = Deadline(SECONDS_BETWEEN_STATUSES)

    with live or nullcontext():
        yield update


@contextmanager
def progress_bar(total: int, done: int, quiet: bool) -> Iterator[Callable[[], None]]:
    """Shows how many of `total` runs are done. Yields the function to call as each run ends."""
    from rich.progress import MofNCompleteColumn, Progress

    stderr = console(stderr=True)
    pause = Deadline(0)
    has_bar = stderr.is_terminal and not quiet
    columns = [*Progress.get_default_columns(), MofNCompleteColumn()]
    bar = Progress(*columns, console=stderr, transient=True, disable=not has_bar)
    task = bar.add_task("runs", total=total, completed=done)

    def advance() -> None:
        nonlocal done, pause
        done += 1
        bar.advance(task)
        if quiet or has_bar:
            return
        if pause.expired or done == total:
            say(f"{done} of {total} runs", stderr=True)
            pause = Deadline(SECONDS_BETWEEN_COUNTS)

    with bar if has_bar else nullcontext():
        yield advance

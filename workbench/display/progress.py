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

SECONDS_BETWEEN_LINES, SECONDS_BETWEEN_STATUSES = 0.5, 5


def status(seconds: float, answer: Any) -> str:
    """Of a result, a front or a what-if so far."""
    if answer is None:
        figures = "starting"
    elif isinstance(answer, Result):
        gap, source = answer.cost - answer.lower_bound, answer.history[-1].source
        figures = f"cost {answer.cost}  bound {answer.lower_bound}  gap {gap}  ({source})"
    elif hasattr(answer, "points"):
        ends = " to ".join(map(str, dict.fromkeys([answer.pairs[0], answer.pairs[-1]])))
        figures = f"points {len(answer.points)}  {ends}"
    else:
        most = "?" if answer.cars is None else answer.cars
        figures = f"defer {answer.lower_bound} to {most}  loosenings {len(answer.levers)}"
    return f"{seconds:6.1f} s  {figures}"


@contextmanager
def progress_display(quiet: bool) -> Iterator[OnProgress]:
    stopwatch, pause, err = Deadline(), Deadline(0), console(stderr=True)
    latest: Result | None = None

    def update(result: Result) -> None:
        nonlocal latest, pause
        news = latest is None or result.lower_bound != latest.lower_bound
        latest = result
        if not (quiet or err.is_terminal) and (news or pause.expired or result.status == "optimal"):
            say(status(stopwatch.elapsed, result), stderr=True)
            pause = Deadline(SECONDS_BETWEEN_LINES)

    if quiet or not err.is_terminal:
        yield update
        return
    with Live(
        console=err,
        transient=True,
        get_renderable=lambda: Text(status(stopwatch.elapsed, latest), "cyan"),
    ):
        yield update


@contextmanager
def status_line(quiet: bool) -> Iterator[Callable[[Any], None]]:
    """For a front or a what-if, which knows its own time."""
    pause, err = Deadline(0), console(stderr=True)
    live = Live(console=err, transient=True) if err.is_terminal and not quiet else None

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
    """Yields a function to call as each of `total` runs ends."""
    from rich.progress import MofNCompleteColumn, Progress

    err, pause = console(stderr=True), Deadline(0)
    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    bar = Progress(*columns, console=err, transient=True, disable=quiet or not err.is_terminal)
    task = bar.add_task("runs", total=total, completed=done)

    def advance() -> None:
        nonlocal done, pause
        done += 1
        bar.advance(task)
        if not (quiet or err.is_terminal) and (pause.expired or done == total):
            say(f"{done} of {total} runs", stderr=True)
            pause = Deadline(10)

    with nullcontext() if bar.disable else bar:
        yield advance

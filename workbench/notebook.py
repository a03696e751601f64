"""What Jupyter shows: a summary with a picture, and the progress of a run."""

import base64
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from html import escape
from typing import Any

from carseq import Instance, Result
from carseq.clocks.deadline import Deadline
from carseq.sequences import given_line, to_labels
from carseq.starts.first_sequence import first_sequence
from hybrid import Front, WhatIf
from workbench.display import fronts, what_if, wording
from workbench.display import progress as progress_words
from workbench.display.tables import day, rules
from workbench.scored import scored

# A run that is quicker than this shows no progress. If it is raised, the bar moves in larger steps.
SECONDS_BETWEEN_UPDATES = 0.5


def as_html(shown: Instance | Result | Front | WhatIf) -> str:
    """A title, a few sentences, any table and a picture, as the output of a notebook's cell."""
    from workbench.reports import pages, plots, strip, style  # matplotlib is slow to import.

    tables: list[tuple]
    if isinstance(shown, Instance):
        title = day.headline(shown)
        sentences = [*rules.read_back(shown), *day.facts(shown)]
        tables = [day.option_rows(shown)]
        figure = strip.plot_line(_as_given(shown))
        if shown.given_order:
            caption = "The sequence as given"
        else:
            caption = "A first sequence, before any search"
    elif isinstance(shown, Result):
        title = wording.headline(shown)
        sentences = [wording.subtitle(shown), *wording.verdict(shown)]
        tables = [wording.objective_rows(shown)]
        figure = strip.plot_line(shown)
        caption = "The line"
    elif isinstance(shown, Front):
        title = fronts.headline(shown)
        sentences = [fronts.subtitle(shown), *fronts.verdict(shown)]
        tables = []
        figure = plots.plot_front(shown)
        caption = "The trade-offs"
    else:
        title = what_if.headline(shown)
        sentences = what_if.verdict(shown)
        tables = [what_if.lever_rows(shown)]
        figure = strip.plot_line(shown.line or shown.today)
        caption = "The line without a conflict" if shown.line else "Today's line"
    picture = base64.b64encode(style.image(figure, "png")).decode()
    return pages.fragment(
        "summary.html",
        title=title,
        sentences=sentences,
        tables=tables,
        picture=picture,
        caption=caption,
    )


def _as_given(instance: Instance) -> Result:
    """The instance's cars as its input lists them, or else a first sequence of them."""
    sequence = given_line(instance) if instance.given_order else first_sequence(instance)
    return scored(instance, to_labels(instance, sequence), "")


@contextmanager
def progress(time_limit: float | None) -> Iterator[Callable[[Any], None]]:
    """Shows a progress bar, and yields the function that a solver calls with each new answer.

    A thread moves the bar on, since a long run may have nothing new to report.
    """
    from IPython.display import HTML, display

    stopwatch = Deadline()
    is_over = threading.Event()
    latest: Any = None
    output: Any = None  # This is IPython's handle on the bar, once the bar is shown.

    def on_progress(answer: Any) -> None:
        nonlocal latest
        latest = answer

    def bar() -> HTML:
        seconds = stopwatch.elapsed
        limit = seconds if is_over.is_set() else time_limit
        filled = f' value="{seconds:.2f}" max="{limit:.2f}"' if limit else ""
        line = escape(progress_words.status(seconds, latest))
        return HTML(f"<progress{filled}></progress> <code>{line}</code>")

    def tick() -> None:
        nonlocal output
        while not is_over.wait(SECONDS_BETWEEN_UPDATES):
            if output is None:
                output = display(bar(), display_id=True)
            else:
                output.update(bar())

    ticker = threading.Thread(target=tick)
    ticker.start()
    try:
        yield on_progress
    finally:
        is_over.set()
        ticker.join()
        if output is not None:
            output.update(bar())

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

SECONDS_BETWEEN_UPDATES = 0.5  # A run that is quicker shows no progress.


def as_html(shown: Instance | Result | Front | WhatIf) -> str:
    from workbench.reports import charts, pages, strip, style  # matplotlib is slow to import.

    tables: list[tuple]
    if isinstance(shown, Instance):
        title, sentences = day.headline(shown), [*rules.read_back(shown), *day.facts(shown)]
        tables, figure = [day.option_rows(shown)], strip.plot_line(_as_given(shown))
        caption = "The order as given" if shown.given_order else "A first order, before any search"
    elif isinstance(shown, Result):
        title, sentences = (
            wording.headline(shown),
            [wording.subtitle(shown), *wording.verdict(shown)],
        )
        tables, figure = [wording.objective_rows(shown)], strip.plot_line(shown)
        caption = "The line"
    elif isinstance(shown, Front):
        title, sentences = fronts.headline(shown), [fronts.subtitle(shown), *fronts.verdict(shown)]
        tables, figure, caption = [], charts.plot_front(shown), "The trade-offs"
    else:
        title, sentences = what_if.headline(shown), what_if.verdict(shown)
        tables, figure = [what_if.lever_rows(shown)], strip.plot_line(shown.line or shown.today)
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
    sequence = given_line(instance) if instance.given_order else first_sequence(instance)
    return scored(instance, to_labels(instance, sequence), "")


@contextmanager
def progress(time_limit: float | None) -> Iterator[Callable[[Any], None]]:
    """A bar that moves on by itself, since a long run may have nothing new to report."""
    from IPython.display import HTML, display

    stopwatch, latest, bars, is_over = Deadline(), [None], list[Any](), threading.Event()

    def bar() -> HTML:
        seconds = stopwatch.elapsed
        limit = seconds if is_over.is_set() else time_limit
        filled = f' value="{seconds:.2f}" max="{limit:.2f}"' if limit else ""
        line = escape(progress_words.status(seconds, latest[0]))
        return HTML(f"<progress{filled}></progress> <code>{line}</code>")

    def tick() -> None:
        while not is_over.wait(SECONDS_BETWEEN_UPDATES):
            if bars:
                bars[0].update(bar())
            else:
                bars.append(display(bar(), display_id=True))

    ticker = threading.Thread(target=tick)
    ticker.start()
    try:
        yield lambda answer: latest.__setitem__(0, answer)
    finally:
        is_over.set()
        ticker.join()
        for shown in bars:
            shown.update(bar())

"""Whether we run in Jupyter, and the way from there to `workbench.notebook`.

A notebook asks an object itself how to show it. So this is the one place that reaches up to the
workbench, and it does so by name, only when a notebook asks.
"""

import sys
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from importlib import import_module

DISPLAY = "workbench.notebook"


class Showable:
    """A notebook shows it as a summary with a picture."""

    def _repr_html_(self) -> str:
        return import_module(DISPLAY).as_html(self)


def progress(on_progress: Callable | None, time_limit: float | None) -> AbstractContextManager:
    """Gives the caller's own `on_progress`, or in a notebook one that shows the progress."""
    shell = sys.modules["IPython"].get_ipython() if "ipykernel" in sys.modules else None
    if on_progress or not hasattr(shell, "kernel"):
        return nullcontext(on_progress)
    return import_module(DISPLAY).progress(time_limit)

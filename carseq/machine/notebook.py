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
    """A base class for objects that a notebook shows as a summary with a picture."""

    def _repr_html_(self) -> str:
        return import_module(DISPLAY).as_html(self)


def progress(on_progress: Callable | None, time_limit: float | None) -> AbstractContextManager:
    """A context manager that gives the function to report a solver's progress to.

    That is the caller's own `on_progress`. Without one, in a notebook, it is one that shows the
    progress there.
    """
    if on_progress or not _is_in_a_notebook():
        return nullcontext(on_progress)
    return import_module(DISPLAY).progress(time_limit)


def _is_in_a_notebook() -> bool:
    if "ipykernel" not in sys.modules:
        return False
    shell = sys.modules["IPython"].get_ipython()
    return hasattr(shell, "kernel")

"""Results as pictures: matplotlib figures, and self-contained pages made of them."""

from workbench.reports.comparisons import (
    plot_curves,
    plot_gaps,
    plot_profile,
    plot_ranks,
    plot_times,
)
from workbench.reports.pages import render_front, render_result, render_validation, render_what_if
from workbench.reports.plots import (
    plot_deferrals,
    plot_exponents,
    plot_front,
    plot_history,
    plot_stations,
    plot_trail,
)
from workbench.reports.strip import plot_line

__all__ = [
    "plot_curves",
    "plot_deferrals",
    "plot_exponents",
    "plot_front",
    "plot_gaps",
    "plot_history",
    "plot_line",
    "plot_profile",
    "plot_ranks",
    "plot_stations",
    "plot_times",
    "plot_trail",
    "render_front",
    "render_result",
    "render_validation",
    "render_what_if",
]

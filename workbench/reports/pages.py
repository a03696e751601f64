"""Self-contained pages, with no network needs."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup
from matplotlib.figure import Figure

from carseq import Result, __version__
from carseq.sequences import to_order
from workbench.display import wording
from workbench.display.stations import stations
from workbench.display.terminal import safe
from workbench.experiments import tables
from workbench.reports import charts, style
from workbench.reports.strip import Layout, plot_line

_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    finalize=lambda value: value if isinstance(value, Markup) else safe(value),
)


def render_result(result: Result, kind: str = ".html") -> bytes:
    """The page for ".html"; the line's strip for ".png" or ".svg"."""
    if kind != ".html":
        return style.image(plot_line(result), kind.lstrip("."))
    plots = {"Stations": charts.plot_stations, "Cost and bound over time": charts.plot_history}
    if "colony" in result.details:
        if "trail" in result.details["colony"]:
            plots["Trail by distance"] = charts.plot_trail
        plots["Exponents by cycle"] = charts.plot_exponents
    return _page(
        "result.html",
        title=wording.headline(result),
        result=result,
        subtitle=wording.subtitle(result),
        verdict=wording.verdict(result),
        proofs=wording.proofs(result),
        credits=wording.credits(result),
        objectives=wording.objective_rows(result) if len(result.costs) > 1 else None,
        strip=_svg(plot_line(result)),
        hover=_hover_data(result),
        plots={title: _svg(plot(result)) for title, plot in plots.items()},
    )


def render_validation(validation: Mapping[str, Any], kind: str = ".html") -> bytes:
    """For the JSON of `validate`: the page for ".html"; the gaps for ".png" or ".svg"."""
    gaps = charts.plot_gaps(validation)
    if kind != ".html":
        return style.image(gaps, kind.lstrip("."))
    return _page(
        "validation.html",
        title="Validation against proven optima",
        rules=sorted({row["objective"] for row in validation["rows"]}),
        violations=validation["violations"],
        gaps=_svg(gaps),
        totals=tables.figures(validation["totals"]),
        tests=tables.tests(validation["tests"]),
        rows=tables.figures(validation["rows"]),
    )


def _page(template: str, **values: object) -> bytes:
    return _TEMPLATES.get_template(template).render(version=__version__, **values).encode()


def _svg(figure: Figure) -> Markup:
    return Markup(style.inline_svg(figure))  # matplotlib has escaped the text in it


def _hover_data(result: Result) -> dict[str, object]:
    instance = result.instance
    return {
        "layout": Layout.of(instance).to_json(),
        "order": to_order(instance, result.sequence).tolist(),
        "vehicles": result.vehicles and list(map(safe, result.vehicles)),
        "classes": [
            {
                "label": safe(k.label),
                "colour": k.colour and safe(k.colour),
                "needs": list(map(int, k.options)),
            }
            for k in instance.classes
        ],
        "stations": [
            {
                "name": safe(station.option.name),
                "capacity": station.option.capacity,
                "window": station.option.window,
                "conflicts": [(conflict.start, conflict.load) for conflict in station.conflicts],
            }
            for station in stations(result)
        ],
    }

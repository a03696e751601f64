"""Self-contained pages, with no network needs."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

from carseq import Result, __version__
from carseq.paint import colour_demand
from carseq.rules.shifts import SHIFT
from carseq.scoring import conflicts_by_position
from carseq.sequences import to_class_sequence
from carseq.values.calendar_words import day_in_words
from hybrid import Front, WhatIf
from workbench.display import fronts, what_if, wording
from workbench.display.replanning import moves
from workbench.display.tables import rules, shifts
from workbench.display.tables.stations import conflict_rows, stations
from workbench.display.terminal import safe
from workbench.experiments import tables
from workbench.reports import charts, style
from workbench.reports.strip import StripLayout, plot_line

ROWS_LISTED = 3000  # more than a day's cars, and few enough for a browser

_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    finalize=lambda value: value if isinstance(value, Markup) else safe(value),
)


def fragment(template: str, **content: Any) -> str:
    return _TEMPLATES.get_template(template).render(**content)


def render_result(result: Result, kind: str = ".html") -> bytes:
    """Makes the report of a result.

    Args:
        result: What a solver returned.
        kind: ".html" for the page, or ".png" or ".svg" for the line alone.

    Returns:
        The content of the file, which needs no network.
    """
    if kind != ".html":
        return style.image(plot_line(result), kind.lstrip("."))
    plots = {"Stations": charts.plot_stations, "Cost and bound over time": charts.plot_history}
    if "colony" in result.details:
        if "trail" in result.details["colony"]:
            plots["Trail by distance"] = charts.plot_trail
        plots["Exponents by cycle"] = charts.plot_exponents
    if not result.history:  # a front's point has none
        del plots["Cost and bound over time"]
    if not result.instance.options:
        del plots["Stations"]
    sequence = result.vehicles or result.sequence
    broken = rules.broken_rows(result.instance, sequence)
    (headers, conflicts), late = conflict_rows(result), shifts.late_rows(result)
    return _page(
        "result.html",
        title=wording.headline(result),
        result=result,
        subtitle=wording.subtitle(result),
        verdict=wording.verdict(result),
        proofs=wording.proofs(result),
        credits=wording.credits(result),
        objectives=wording.objective_rows(result),
        conflicts=(headers, conflicts[:ROWS_LISTED]),
        conflicts_left_out=max(0, len(conflicts) - ROWS_LISTED),
        broken=(broken[0], broken[1][:ROWS_LISTED]),
        rules=rules.rule_rows(result.instance, sequence),
        colours=_legend(result),
        cars=_cars(result),
        steps=moves.steps(result)[:ROWS_LISTED],
        shifts=shifts.shift_rows(result),
        late=(late[0], late[1][:ROWS_LISTED]),
        deferred=result.deferred[:ROWS_LISTED],
        cars_left_out=max(0, result.instance.cars - ROWS_LISTED),
        strip=_svg(plot_line(result)),
        bands=StripLayout.of(result.instance).band_boxes(),
        hover=_hover_data(result),
        plots={title: _svg(plot(result)) for title, plot in plots.items()},
    )


def render_front(front: Front, kind: str = ".html") -> bytes:
    """Makes the report of a front.

    Args:
        front: What `hybrid.front` returned.
        kind: ".html" for the page, or ".png" or ".svg" for its plot alone.

    Returns:
        The content of the file, which needs no network.
    """
    if kind != ".html":
        return style.image(charts.plot_front(front), kind.lstrip("."))
    return _page(
        "front.html",
        title=fronts.headline(front),
        subtitle=fronts.subtitle(front),
        complete=front.complete,
        verdict=fronts.verdict(front),
        plot=_svg(charts.plot_front(front)),
        points=fronts.rows(front, range(len(front.points))),
    )


def render_what_if(answer: WhatIf, kind: str = ".html") -> bytes:
    """Makes the report of what would remove the conflicts.

    Args:
        answer: What `hybrid.what_if` returned.
        kind: ".html" for the page, or ".png" or ".svg" for its chart alone.

    Returns:
        The content of the file, which needs no network.
    """
    if kind != ".html":
        return style.image(charts.plot_deferrals(answer), kind.lstrip("."))
    return _page(
        "what_if.html",
        title=what_if.headline(answer),
        subtitle=what_if.subtitle(answer),
        is_proven=answer.is_proven,
        verdict=what_if.verdict(answer),
        levers=what_if.lever_rows(answer),
        plot=_svg(charts.plot_deferrals(answer)) if len(answer.curve) > 1 else "",
        curve=what_if.curve_rows(answer),
        strip=_svg(plot_line(answer.line)) if answer.line else "",
        deferred=answer.deferred[:ROWS_LISTED] * answer.instance.names_vehicles,
    )


def render_validation(validation: Mapping[str, Any], kind: str = ".html") -> bytes:
    """Makes the report of a validation.

    Args:
        validation: The JSON of the `validate` command, as a dict.
        kind: ".html" for the page, or ".png" or ".svg" for the gaps alone.

    Returns:
        The content of the file, which needs no network.
    """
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


def _legend(result: Result) -> list[dict[str, object]]:
    names, cars = (
        result.instance.colour_names,
        colour_demand(result.instance, to_class_sequence(result.instance, result.sequence)),
    )
    shades = map(to_hex, style.paints(names)) if names else ()
    return [
        {"name": name, "shade": shade, "cars": cars[k]}
        for k, (name, shade) in enumerate(zip(names, shades, strict=True))
    ]


def _cars(result: Result) -> list[dict[str, object]]:
    instance, sequence = result.instance, to_class_sequence(result.instance, result.sequence)
    _, overloaded = conflicts_by_position(instance, sequence)
    ids = (result.vehicles or result.sequence)[:ROWS_LISTED]
    steps = (moves.mending_of(result) or {}).get("steps", [])
    came = {step["to"]: f"moved from {step['from']}" if step["from"] else "new" for step in steps}
    stretches = instance.calendar.each(SHIFT) if instance.calendar else []
    headings = {
        own.start: f"{day_in_words(s.day)}, {s.name}"
        for s, own in zip(instance.shifts, stretches, strict=True)
    }
    return [
        {
            "id": id_,
            "colour": instance.colours[kind],
            "overloaded": ", ".join(names),
            "came": came.get(k + 1),
            "shift": headings.get(instance.built + k),
        }
        for k, (id_, kind, names) in enumerate(zip(ids, sequence, overloaded, strict=False))
    ]


def _hover_data(result: Result) -> dict[str, object]:
    instance = result.instance
    return {
        "layout": StripLayout.of(instance).to_json(),
        "order": to_class_sequence(instance, result.sequence).tolist(),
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

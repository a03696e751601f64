"""Reports as HTML pages that stand alone and need no network, from the files in `templates/`."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

from carseq import InputError, Instance, Result, __version__
from carseq.cars import is_empty_name
from carseq.errors import quoted
from carseq.paint import colour_demand
from carseq.restrictions.moves import handed_out_position
from carseq.rules.shifts import SHIFT
from carseq.scoring import conflicts_by_position
from carseq.sequences import to_class_sequence
from carseq.values.calendar_words import day_in_words
from hybrid import Front, WhatIf
from workbench.comparison import tables
from workbench.display import fronts, proofs, what_if, wording
from workbench.display.replanning import morning, moves
from workbench.display.tables import parts, rules, shifts
from workbench.display.tables.stations import conflict_rows, stations
from workbench.display.terminal import safe
from workbench.reports import comparisons, plots, style
from workbench.reports.strip import StripLayout, plot_line

# A list on a page has this many rows, which is more than a day's cars. More slow a browser down.
ROWS_LISTED = 3000

_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    finalize=lambda value: value if isinstance(value, Markup) else safe(value),
)


def fragment(template: str, **content: Any) -> str:
    """Fills in a template that is no whole page, such as a notebook's summary."""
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
    sequence = result.line
    conflict_headers, conflicts = conflict_rows(result)
    broken_headers, broken = rules.broken_rows(result.instance, sequence)
    late_headers, late = shifts.late_rows(result)
    steps = moves.steps(result)
    day_headers, new_days = morning.day_change_rows(result.details.get("replan", {}))
    return _page(
        "result.html",
        title=wording.headline(result),
        result=result,
        subtitle=wording.subtitle(result),
        verdict=wording.verdict(result),
        proofs=proofs.in_words(result),
        credits=wording.credits(result),
        objectives=wording.objective_rows(result),
        conflicts=(conflict_headers, conflicts[:ROWS_LISTED]),
        conflicts_left_out=max(0, len(conflicts) - ROWS_LISTED),
        broken=(broken_headers, broken[:ROWS_LISTED]),
        rules=rules.rule_rows(result.instance, sequence),
        colours=_legend(result),
        cars=_cars(result),
        steps=steps[:ROWS_LISTED],
        steps_left_out=max(0, len(steps) - ROWS_LISTED),
        new_days=(day_headers, new_days),
        parts=parts.use_rows(result),
        shifts=shifts.shift_rows(result),
        late=(late_headers, late[:ROWS_LISTED]),
        deferred=result.deferred[:ROWS_LISTED],
        cars_left_out=max(0, result.instance.cars - ROWS_LISTED),
        strip=_svg(plot_line(result)),
        bands=StripLayout.of(result.instance).band_boxes(),
        hover=_hover_data(result),
        plots={title: _svg(plot(result)) for title, plot in _plots_for(result).items()},
    )


def _plots_for(result: Result) -> dict[str, Callable[[Result], Figure]]:
    """The plots that a result has anything to show in, by their titles."""
    chosen: dict[str, Callable[[Result], Figure]] = {}
    if result.instance.options:
        chosen["Stations"] = plots.plot_stations
    if result.history:  # A front's point has no history.
        chosen["Cost and bound over time"] = plots.plot_history
    if "colony" in result.details:
        if "trail" in result.details["colony"]:
            chosen["Trail by distance"] = plots.plot_trail
        chosen["Exponents by cycle"] = plots.plot_exponents
    return chosen


def render_front(front: Front, kind: str = ".html") -> bytes:
    """Makes the report of a front.

    Args:
        front: What `hybrid.front` returned.
        kind: ".html" for the page, or ".png" or ".svg" for its plot alone.

    Returns:
        The content of the file, which needs no network.
    """
    if kind != ".html":
        return style.image(plots.plot_front(front), kind.lstrip("."))
    return _page(
        "front.html",
        title=fronts.headline(front),
        subtitle=fronts.subtitle(front),
        complete=front.complete,
        verdict=fronts.verdict(front),
        plot=_svg(plots.plot_front(front)),
        points=fronts.rows(front, range(len(front.points))),
    )


def render_what_if(answer: WhatIf, kind: str = ".html") -> bytes:
    """Makes the report of what would remove the conflicts.

    Args:
        answer: What `hybrid.what_if` returned.
        kind: ".html" for the page, or ".png" or ".svg" for its plot alone.

    Returns:
        The content of the file, which needs no network.
    """
    if kind != ".html":
        return style.image(plots.plot_deferrals(answer), kind.lstrip("."))
    return _page(
        "what_if.html",
        title=what_if.headline(answer),
        subtitle=what_if.subtitle(answer),
        is_proven=answer.is_proven,
        verdict=what_if.verdict(answer),
        levers=what_if.lever_rows(answer),
        plot=_svg(plots.plot_deferrals(answer)) if len(answer.curve) > 1 else "",
        curve=what_if.curve_rows(answer),
        strip=_svg(plot_line(answer.line)) if answer.line else "",
        deferred=answer.deferred[:ROWS_LISTED] if answer.instance.names_vehicles else [],
    )


def render_validation(
    validation: Mapping[str, Any], kind: str = ".html", figure: str | None = None
) -> bytes:
    """Makes the report of a validation.

    Args:
        validation: What `validate` returned, or the command's JSON as a dict.
        kind: ".html" for the page, or ".png", ".svg" or ".pdf" for a figure alone.
        figure: "gaps", "curves", "times", "profile" or "ranks". By default a PDF has a page for
            each, and any other picture has the gaps.

    Returns:
        The content of the file, which needs no network.

    Raises:
        InputError: If there is no such figure, or the validation lacks the data for it.
    """
    if figure is not None and figure not in comparisons.PLOTS:
        raise InputError(f"there is no figure {quoted(figure)}: use {', '.join(comparisons.PLOTS)}")
    if kind == ".pdf" and figure is None:
        return style.pdf(comparisons.all_figures(validation).values())
    if kind != ".html":
        plot, _ = comparisons.PLOTS[figure or "gaps"]
        return style.image(plot(validation), kind.lstrip("."))
    failure_headers, failures = tables.failures(validation)
    return _page(
        "validation.html",
        title="Validation against proven optima",
        rules=sorted({row["objective"] for row in validation["rows"]}),
        violations=validation["violations"],
        failures_in_words=tables.failures_in_words(validation) + tables.doubts_in_words(validation),
        plots={title: _svg(one) for title, one in comparisons.all_figures(validation).items()},
        totals=tables.figures(validation["totals"]),
        ranks=tables.ranks(validation),
        tests=tables.tests(validation["tests"]),
        rows=tables.figures(validation["rows"]),
        failures=(failure_headers, failures[:ROWS_LISTED]),
    )


def validation_summary(validation: Mapping[str, Any]) -> str:
    """A validation's tables, as the output of a notebook's cell."""
    sentences = [*validation["violations"], *tables.failures_in_words(validation)]
    shown = [tables.figures(validation[key]) for key in ("rows", "totals")]
    return fragment(
        "summary.html",
        title="Validation against proven optima",
        sentences=[*sentences, tables.ranks_in_words(validation)],
        tables=[*shown, tables.ranks(validation)],
        picture="",
    )


def _page(template: str, **values: object) -> bytes:
    return _TEMPLATES.get_template(template).render(version=__version__, **values).encode()


def _svg(figure: Figure) -> Markup:
    return Markup(style.inline_svg(figure))  # matplotlib has escaped the text in it.


def _legend(result: Result) -> list[dict[str, object]]:
    """Each of the cars' colours, with the shade that it is drawn in and its number of cars."""
    instance = result.instance
    if not instance.colour_names:
        return []
    cars = colour_demand(instance, to_class_sequence(instance, result.line))
    paints = style.paints(instance.colour_names)
    return [
        {
            "name": name,
            "shade": to_hex(paints[colour]),
            "cars": 0 if is_empty_name(name) else cars[colour],
        }
        for colour, name in enumerate(instance.colour_names)
    ]


def _cars(result: Result) -> list[dict[str, object]]:
    """The entries of the page's list of cars. The first car of a shift has that shift's heading."""
    instance = result.instance
    sequence = to_class_sequence(instance, result.line)
    _, overloaded = conflicts_by_position(instance, sequence)
    ids = result.line[:ROWS_LISTED]
    origins = _origins(result)
    headings = _shift_headings(instance)
    return [
        {
            "id": "(empty)" if is_empty_name(car) else car,
            "colour": instance.colours[sequence[index]],
            "overloaded": ", ".join(overloaded[index]),
            "came": origins.get(index + 1),
            "shift": headings.get(instance.built + index),
        }
        for index, car in enumerate(ids)
    ]


def _origins(result: Result) -> dict[int, str]:
    """Where each car came from that a mending moved or added, by its new position."""
    replan = moves.mending_of(result)
    origins = {}
    if replan:
        for step in replan.get("steps", []):
            if step["from"]:
                origins[step["to"]] = f"moved from {handed_out_position(replan, step['from'])}"
            elif not is_empty_name(step["order"]):
                origins[step["to"]] = "new"
    return origins


def _shift_headings(instance: Instance) -> dict[int, str]:
    """The day and name of each shift, by the index of its first place in the week that is not
    past."""
    stretches = instance.calendar.each(SHIFT) if instance.calendar else []
    return {
        max(stretch.start, instance.built): f"{day_in_words(shift.day)}, {shift.name}"
        for shift, stretch in zip(instance.shifts, stretches, strict=True)
        if stretch.stop > instance.built
    }


def _hover_data(result: Result) -> dict[str, object]:
    """What `hover.js` needs to describe the car that the mouse is over."""
    instance = result.instance
    return {
        "layout": StripLayout.of(instance).to_json(),
        "order": to_class_sequence(instance, result.line).tolist(),
        "vehicles": None if result.vehicles is None else list(map(safe, result.line)),
        "classes": [
            {
                "label": safe(car_class.label),
                "colour": None if car_class.colour is None else safe(car_class.colour),
                "needs": list(map(int, car_class.options)),
            }
            for car_class in instance.classes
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

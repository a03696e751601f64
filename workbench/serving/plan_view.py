"""What the page shows of a plan and of a what-if, in the report's own cells, tables and words."""

import re
from collections import Counter
from typing import Any

import numpy as np
from matplotlib.colors import to_hex

from carseq import InputError, Result
from carseq.formats.books.orderbook import OrderBook
from carseq.rules.shifts import SHIFT
from carseq.scoring import batch_fault, conflicts_by_position
from carseq.sequences import to_classes
from carseq.values.calendar_words import day_in_words
from hybrid import WhatIf
from workbench.display import line_cells, what_if, wording
from workbench.display.objectives import short_unit_of
from workbench.display.replanning import moves
from workbench.display.tables import rules, shifts
from workbench.display.tables.stations import conflict_rows
from workbench.display.words import counted
from workbench.reports import style
from workbench.serving.advice import without_flags
from workbench.serving.plan import BY_HAND, Plan

PROBLEMS_LISTED = 200  # The page lists this many problems, and as many steps. More slow each drag.


def of_plan(plan: Plan) -> dict[str, Any]:
    """The part `plan` of the page's state."""
    result = plan.result
    instance = result.instance
    cars = [*plan.line, *result.deferred]
    classes = to_classes(instance, cars)
    fault = batch_fault(instance, classes[: instance.cars])
    problems = _problems(result)
    replan = moves.mending_of(result)
    steps = replan.get("steps", []) if replan else []
    paints = style.paints(instance.colour_names) if instance.colour_names else ()
    if result.solver == BY_HAND:
        headline = _headline_by_hand(plan)
        verdict = [f"{fault}."] if fault else []
        verdict += _how_fitted(plan)
        costs = _change_in_costs(plan)
    else:
        headline = wording.headline(result)
        verdict = wording.verdict(result)
        costs = wording.objective_rows(result)
    return {
        "headline": headline,
        "verdict": list(map(without_flags, verdict)),
        "costs": costs,
        "is_sound": not (problems or fault),
        "cars": list(map(str, cars)),
        "places": instance.cars,
        "colour_of": instance.colours[classes].tolist(),
        "colours": list(zip(instance.colour_names, map(to_hex, paints), strict=True)),
        "rows": [*map(style.option_label, instance.options), *line_cells.ruled_rows(instance)],
        "states": list(map(_as_digits, line_cells.states(result))),
        "shades": style.CELLS,
        "legend": line_cells.legend(instance),
        "sections": _sections(result),
        "pinned": sorted(plan.pinned),
        "moved": [step["to"] for step in steps if step["to"]],
        "steps": moves.steps(result)[:PROBLEMS_LISTED],
        "problems": problems[:PROBLEMS_LISTED],
        "more_problems": max(0, len(problems) - PROBLEMS_LISTED),
    }


def _as_digits(states: np.ndarray) -> str:
    """A row of states as a text with a digit for each car, which is far shorter than a JSON
    list."""
    return (states + ord("0")).astype(np.uint8).tobytes().decode()


def _headline_by_hand(plan: Plan) -> str:
    result = plan.result
    state = "changed since the last search" if plan.before else "not searched"
    costs = ", ".join(wording.amount(result, name, cost) for name, cost in result.costs.items())
    return f"{result.instance.name}: {costs}, {state}"


def _how_fitted(plan: Plan) -> list[str]:
    """What it took to fit an earlier plan to the orders."""
    if not plan.earlier:
        return []
    old = Counter(map(str, plan.earlier))
    new = Counter(map(str, plan.line))
    gone = (old - new).total()
    added = (new - old).total()
    return [
        f"The plan was made for other orders or shifts: {counted(gone, 'order')} taken out, and "
        f"{added:,} added. “Mend the rest” puts it right in few moves."
    ]


def _change_in_costs(plan: Plan) -> tuple[list[str], list[list[object]]]:
    """The headers and rows of the table of costs before and after the last change by hand."""
    before = plan.before or {}
    rows: list[list[object]] = []
    for name, cost in plan.result.costs.items():
        change = ""
        if name in before and before[name] != cost:
            change = f"{cost - before[name]:+}"
        units = f"{short_unit_of(plan.result.instance, name)}s"
        rows.append([units, before.get(name, ""), cost, change])
    return ["objective", "before", "now", "change"], rows


def _sections(result: Result) -> list[dict[str, Any]]:
    """The stretches that the page draws one below the other: the line or its shifts, and then any
    backlog. Their positions count from 0."""
    instance = result.instance
    sections = []
    if instance.calendar:
        headers, rows = shifts.shift_rows(result)
        stretches = instance.calendar.each(SHIFT)
        for shift, stretch, row in zip(instance.shifts, stretches, rows, strict=True):
            title = f"{day_in_words(shift.day)}, {shift.name}"
            sums = list(zip(headers, row, strict=True))[2:]  # The title has the first two cells.
            sections.append(_section(title, stretch.start, min(stretch.stop, instance.cars), sums))
    else:
        sections.append(_section("The line", 0, instance.cars, []))
    if instance.backlog:
        sums = [("orders", instance.backlog)]
        sections.append(_section("Backlog", instance.cars, instance.orders, sums))
    return sections


def _section(title: str, start: int, stop: int, sums: list[tuple[str, object]]) -> dict[str, Any]:
    return {"title": title, "start": start, "stop": stop, "sums": sums}


def _problems(result: Result) -> list[dict[str, Any]]:
    """The broken rules with the musts first, then the conflicts, and then the late orders. Each
    problem has the position that a click on it goes to."""
    instance = result.instance
    _, broken = rules.broken_rows(instance, result.line)
    _, conflicts = conflict_rows(result)
    _, late_rows = shifts.late_rows(result)
    found = []
    for place, rule, priority, how, _ in rules.musts_first(broken):
        found.append((place, f"{rule}, {priority}: {how}"))
    for place, station, load, names, _ in conflicts:
        found.append((place, f"{station}: {load}: {names}"))
    for late, (order, due, planned, why, _) in zip(result.late, late_rows, strict=True):
        place = late["position"] or "backlog"
        found.append((place, f"{order} is due on {due}, and planned for {planned}: {why}"))
    start_of_backlog = instance.cars + 1
    return [
        {"place": place, "text": text, "position": _first_position(str(place), start_of_backlog)}
        for place, text in found
    ]


def _first_position(place: str, otherwise: int) -> int:
    """The number that a place such as "12-15" begins with. "backlog" has none."""
    match = re.match(r"\d+", place)
    return int(match[0]) if match else otherwise


def of_order(plan: Plan, book: OrderBook, position: int) -> dict[str, Any]:
    """The order at a position: its cells in the book, and what it overloads or breaks."""
    instance = plan.result.instance
    cars = [*plan.line, *plan.result.deferred]
    if not 1 <= position <= len(cars):
        raise InputError(f"there is no order at position {position}")
    row = book.rows[str(cars[position - 1])]
    filled = [column for column in range(len(row.cells)) if row.cell(column)]
    _, overloaded = conflicts_by_position(instance, to_classes(instance, plan.line))
    return {
        "cells": [(book.table.name(column), row.cell(column)) for column in filled],
        "breaks": list(overloaded[position - 1]) if position <= instance.cars else [],
    }


def of_what_if(answer: WhatIf) -> dict[str, Any]:
    """The part `what_if` of the page's state."""
    return {
        "headline": what_if.headline(answer),
        "verdict": list(map(without_flags, what_if.verdict(answer))),
        "levers": what_if.lever_rows(answer),
        "has_line": bool(answer.line and answer.cars),
    }

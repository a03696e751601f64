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

PROBLEMS_LISTED = 200


def of_plan(plan: Plan) -> dict[str, Any]:
    result, instance = plan.result, plan.result.instance
    cars = [*plan.line, *result.deferred]
    classes = to_classes(instance, cars)
    sequence, is_by_hand = classes[: instance.cars], result.solver == BY_HAND
    fault, problems = batch_fault(instance, sequence), _problems(result)
    steps = (moves.mending_of(result) or {}).get("steps", [])
    paints = style.paints(instance.colour_names) if instance.colour_names else ()
    verdict = [f"{fault}."] * bool(fault) + _since(plan) if is_by_hand else wording.verdict(result)
    return {
        "headline": _by_hand(plan) if is_by_hand else wording.headline(result),
        "verdict": list(map(without_flags, verdict)),
        "costs": _changes(plan) if is_by_hand else wording.objective_rows(result),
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
    return (states + ord("0")).astype(np.uint8).tobytes().decode()


def _by_hand(plan: Plan) -> str:
    result, state = plan.result, "changed since the last search" if plan.before else "not searched"
    costs = ", ".join(wording.amount(result, name, cost) for name, cost in result.costs.items())
    return f"{result.instance.name}: {costs}, {state}"


def _since(plan: Plan) -> list[str]:
    """What it took to fit an earlier plan to the orders."""
    if not plan.earlier:
        return []
    old, new = Counter(map(str, plan.earlier)), Counter(map(str, plan.line))
    gone, added = (old - new).total(), (new - old).total()
    return [
        f"The plan was made for other orders or shifts: {counted(gone, 'order')} taken out, and "
        f"{added:,} added. “Mend the rest” puts it right in few moves."
    ]


def _changes(plan: Plan) -> tuple[list[str], list[list[object]]]:
    instance, before = plan.result.instance, plan.before or {}
    rows: list[list[object]] = [
        [
            f"{short_unit_of(instance, name)}s",
            before.get(name, ""),
            cost,
            f"{cost - before[name]:+}" if before.get(name, cost) != cost else "",
        ]
        for name, cost in plan.result.costs.items()
    ]
    return ["objective", "before", "now", "change"], rows


def _sections(result: Result) -> list[dict[str, Any]]:
    """The stretches that the page draws one below the other, from position 0."""
    instance = result.instance
    sections = [{"title": "The line", "start": 0, "stop": instance.cars, "sums": []}]
    if instance.calendar:
        headers, rows = shifts.shift_rows(result)
        sections = [
            {
                "title": f"{day_in_words(shift.day)}, {shift.name}",
                "start": own.start,
                "stop": min(own.stop, instance.cars),
                "sums": list(zip(headers, row, strict=True))[2:],
            }
            for shift, own, row in zip(
                instance.shifts, instance.calendar.each(SHIFT), rows, strict=True
            )
        ]
    backlog = {"title": "Backlog", "start": instance.cars, "stop": instance.orders}
    return sections + [backlog | {"sums": [("orders", instance.backlog)]}] * bool(instance.backlog)


def _problems(result: Result) -> list[dict[str, Any]]:
    """Broken musts come first. Each has the position to go to."""
    instance, cars = result.instance, result.vehicles or result.sequence
    broken = sorted(rules.broken_rows(instance, cars)[1], key=lambda row: row[2] != "must")
    found = [(place, f"{rule}, {priority}: {how}") for place, rule, priority, how, _ in broken]
    found += [
        (place, f"{station}: {load}: {names}")
        for place, station, load, names, _ in conflict_rows(result)[1]
    ]
    found += [
        (late["position"] or "backlog", f"{order} is due on {due}, and planned for {planned}")
        for late, (order, due, planned, _) in zip(
            result.late, shifts.late_rows(result)[1], strict=True
        )
    ]
    return [
        {"place": place, "text": text, "position": _first_position(str(place), instance.cars + 1)}
        for place, text in found
    ]


def _first_position(place: str, otherwise: int) -> int:
    match = re.match(r"\d+", place)
    return int(match[0]) if match else otherwise


def of_order(plan: Plan, book: OrderBook, position: int) -> dict[str, Any]:
    instance, cars = plan.result.instance, [*plan.line, *plan.result.deferred]
    if not 1 <= position <= len(cars):
        raise InputError(f"there is no order at position {position}")
    row, table = book.rows[str(cars[position - 1])], book.table
    _, overloaded = conflicts_by_position(instance, to_classes(instance, plan.line))
    return {
        "cells": [(table.name(c), row.cell(c)) for c in range(len(row.cells)) if row.cell(c)],
        "breaks": list(overloaded[position - 1]) if position <= instance.cars else [],
    }


def of_what_if(answer: WhatIf) -> dict[str, Any]:
    return {
        "headline": what_if.headline(answer),
        "verdict": list(map(without_flags, what_if.verdict(answer))),
        "levers": what_if.lever_rows(answer),
        "has_line": bool(answer.line and answer.cars),
    }

"""What the page shows of the order that is selected, with a button for all that can be done to
it."""

from typing import Any

from carseq.formats.sheets.grid import shown
from carseq.formats.sheets.writing import Formatted
from carseq.scoring import charged_for_waiting, conflicts_by_position
from carseq.sequences import to_classes
from workbench.serving.derived.line import Line
from workbench.serving.views.problems import slot_in_words, why_late


def of_order(line: Line, order: str, position: int) -> dict[str, Any]:
    """The order's cells in the book, and what it breaks. Off the line, its `position` is 0."""
    instance = line.fit.instance
    is_on_the_line = line.fit.cars[position - 1 : position] == [order] and position > 0
    sentences = []
    breaks: list[str] = []
    if is_on_the_line:
        slot = line.slots[position - 1]
        if slot.starts is not None:
            sentences.append(f"It starts on {slot_in_words(slot)}, at {slot.starts:%H:%M}.")
        _, blamed = conflicts_by_position(instance, to_classes(instance, line.result.line))
        breaks = list(blamed[position - 1])
    elif order in line.backlog:
        breaks = list(charged_for_waiting(instance, [order])[0])
    if order in line.reasons:
        fate = "is late" if is_on_the_line else "waits"
        sentences.append(f"Why it {fate}: {why_late(line, order)}.")
    return {
        "cells": _cells_of(order, line),
        "sentences": sentences,
        "breaks": breaks,
        "choices": _choices(line, order, position if is_on_the_line else 0),
    }


def _cells_of(order: str, line: Line) -> list[tuple[str, str]]:
    own = line.fit.instance.own_rows
    cells = own.rows.get(order, []) if own else []
    texts = [shown(*cell) if isinstance(cell, Formatted) else shown(cell, "") for cell in cells]
    return [
        (name, text) for name, text in zip(own.header if own else (), texts, strict=False) if text
    ]


def _choices(line: Line, order: str, position: int) -> list[dict[str, Any]]:
    def choice(label: str, action: str) -> dict[str, Any]:
        return {"label": label, "command": {"do": action, "order": order, "at": position}}

    if order in line.morning.built:
        is_since_the_plan = order in line.morning.newly_built
        return [choice("It was not built", "mark-not-built")] if is_since_the_plan else []
    has_an_id = line.fit.instance.names_vehicles
    if not position:
        is_held = order in line.fit.held
        choices = [choice("Let it go", "unpin") if is_held else choice("Hold it here", "pin")]
    elif line.fit.pins.get(order) == position:
        choices = [choice("Unpin", "unpin"), choice("To the backlog", "to-backlog")]
    else:
        choices = [choice("Pin", "pin"), choice("To the backlog", "to-backlog")]
    if position:
        freezing = {"do": "set-freeze", "text": str(position), "was": line.freeze}
        choices.append({"label": "Freeze up to here", "command": freezing})
    if has_an_id and position:
        choices.append(choice("Built up to here", "built-up-to"))
    if has_an_id:
        choices.append(choice("Built out of turn", "mark-built"))
    return choices

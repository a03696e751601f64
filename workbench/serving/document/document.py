"""The *document*: all that a planner has given, and nothing that can be worked out from it."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from itertools import count
from typing import NamedTuple

from carseq import InputError
from carseq.formats.settings import is_none
from carseq.names import key
from workbench.serving.document.sheets import CHANGEOVERS, UNUSED, OwnSheet

EMPTY_PLACE = ""  # This stands for an empty place in a line.
LONGEST_SHEET_NAME = 31  # A workbook allows no more characters.
_NOT_IN_A_SHEET_NAME = re.compile(r"[\[\]:*?/\\\x00-\x1f]")


class Answer(NamedTuple):
    """One of the reader's flags, which the planner has set, and its value."""

    flag: str
    value: str


class Pin(NamedTuple):
    """An order that must stay at a `position`, which counts from 1.

    Position 1 moves on each morning. So a pin also names its `place`, by shift and turn, and the
    place that was the `first_place` when it was set.
    """

    order: str
    position: int
    place: str
    first_place: str


@dataclass(frozen=True, eq=False)
class Document:
    """The state of the page. A command returns a new one.

    Attributes:
        book: An id that changes only when another book is opened. It is empty while none is.
        name: What the book is called.
        sheets: Those of all the files, and those that were made on the page.
        answers: The flags that settle doubts, and any other settings.
        accepted: The doubts that the planner has found to be right as they are.
        now: The day, shift or time that the line has reached, if the planner has said so.
        freeze: The number of frozen cars, or the shifts that are frozen.
        line: The *line at hand*, by the orders' ids or else their class labels. It may have orders
            that are gone, and lack new ones. None means the plan that was handed out, if any.
        pins: The orders that stay in their places on the line.
        held: The orders that stay in the backlog.
        shorter_by: How many of the line's last places the planner leaves unused.
    """

    book: str = ""
    name: str = ""
    sheets: tuple[OwnSheet, ...] = ()
    answers: tuple[Answer, ...] = ()
    accepted: frozenset[str] = frozenset()
    now: str = ""
    freeze: str = ""
    line: tuple[str, ...] | None = None
    pins: tuple[Pin, ...] = ()
    held: tuple[str, ...] = ()
    shorter_by: int = 0

    def is_same_as(self, other: "Document") -> bool:
        """Whether the two have the very same sheets, and equal values in all other fields."""
        return vars(self) == vars(other)

    def sheet_for(self, role: str) -> OwnSheet | None:
        """The sheet that has this role, if any."""
        return next((sheet for sheet in self.sheets if sheet.role == role), None)

    def sheet(self, sheet_id: str) -> OwnSheet:
        """The sheet that a command names."""
        for sheet in self.sheets:
            if sheet.id == sheet_id:
                return sheet
        raise InputError("its table has been replaced or removed")

    def with_sheet(self, sheet: OwnSheet) -> "Document":
        """The document with a new state of one of its sheets."""
        sheets = tuple(sheet if own.id == sheet.id else own for own in self.sheets)
        return replace(self, sheets=sheets)

    def with_sheet_added(self, sheet: OwnSheet) -> "Document":
        """The document with one more sheet. That may get another name, and takes over its role."""
        name = free_name(sheet.name, [own.name for own in self.sheets])
        unused = replace(sheet, name=name, role=UNUSED)
        document = replace(self, sheets=(*self.sheets, unused))
        return document.with_role(unused, sheet.role) if sheet.role else document

    def without_sheet(self, sheet: OwnSheet) -> "Document":
        """The document without this sheet."""
        return replace(self, sheets=tuple(own for own in self.sheets if own.id != sheet.id))

    def with_role(self, sheet: OwnSheet, role: str) -> "Document":
        """The document in which this sheet has the role. One that had it before stays, unused."""
        document = self
        before = self.sheet_for(role) if role not in (UNUSED, CHANGEOVERS) else None
        if before:
            document = self.with_sheet(replace(before, role=UNUSED))
        return document.with_sheet(replace(sheet, role=role, guess=""))

    def values_of(self, flag: str) -> list[str]:
        """The values that the planner has given a flag."""
        return [answer.value for answer in self.answers if answer.flag == flag]


def free_name(wanted: str, taken: Collection[str]) -> str:
    """A sheet's name that is like the wanted one, fit for a workbook, and none of those `taken`."""
    name = " ".join(_NOT_IN_A_SHEET_NAME.sub(" ", wanted).split())
    name = name[:LONGEST_SHEET_NAME].strip("' ")
    if not key(name) or is_none(name):  # A flag's value "none" would mean no sheet at all.
        name = "sheet"
    keys = set(map(key, taken))
    suffixes = (f" ({number})" for number in count(2))
    candidate = name
    while key(candidate) in keys:
        suffix = next(suffixes)
        candidate = name[: LONGEST_SHEET_NAME - len(suffix)].rstrip() + suffix
    return candidate

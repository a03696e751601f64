"""Reads and writes CSPLib's text, which Hexaly's `.in` files share.

An instance has a line with its numbers of cars, options and classes, a line of capacities, a line
of windows, and then a line for each class: its label, its demand, and 0 or 1 for each option. A
file may hold several instances, its *members*, each under a heading such as `Problem 4/72`.
"""

import re
from collections import deque
from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

from carseq.cars import CarClass, Label, Option
from carseq.errors import InputError, located, quoted
from carseq.formats import notation
from carseq.formats.members import Members, add_member, plain_name
from carseq.formats.source import Source
from carseq.machine.limits import within_limit
from carseq.model import Instance
from carseq.values.numbers import is_whole_number, whole_number

_COMMENT = re.compile(r"[#%]|//")
_ONLY_DIGITS = re.compile(r" *[0-9][0-9 ]*")
_HEADING = re.compile(r"[#%/\s\"]*problem\s+([^\s,;\"]+)", re.IGNORECASE)


class TextLine(NamedTuple):
    """A line of the file that holds numbers."""

    number: int  # in the file, from 1
    cells: list[str]
    heading: str | None  # the last "Problem X" since the line of numbers before

    @property
    def is_sizes(self) -> bool:
        """Whether the line could give the numbers of cars, options and classes."""
        return len(self.cells) == 3 and all(map(is_whole_number, self.cells))


def looks_like(source: Source) -> bool:
    """Whether the file's first line of numbers could give the sizes of an instance."""
    first = next(number_lines(source), None)
    return first is not None and first.is_sizes


def members(source: Source, missing_options: Sequence[Option] = ()) -> Members:
    """The file's instances by name, each to be read on demand.

    `missing_options` stand in for the capacities and windows of any member that lacks both lines.
    """
    blocks = _lines_by_member(source)
    if not blocks:
        raise InputError("no line gives the numbers of cars, options and classes")
    found: Members = {}
    for position, block in enumerate(blocks, 1):
        name = plain_name(block[0].heading or str(position))
        instance_name = name if len(blocks) > 1 else source.path.stem
        add_member(found, name, partial(_instance, source, instance_name, block, missing_options))
    return found


def _lines_by_member(source: Source) -> list[list[TextLine]]:
    """A line of sizes starts a member if it has a heading, or if the member before is complete."""
    blocks: list[list[TextLine]] = []
    for line in number_lines(source):
        if not blocks or (line.is_sizes and (line.heading or _is_complete(blocks[-1]))):
            blocks.append([])
        blocks[-1].append(line)
    return blocks


def number_lines(source: Source, most_lines: int | None = None) -> Iterator[TextLine]:
    """The lines that hold mostly numbers, among the file's first `most_lines`.

    Prose is passed over. If that hides a class, the instance's sizes will show it.
    """
    heading = None
    for number, text in enumerate(source.text.split("\n")[:most_lines], 1):
        match = _HEADING.match(text)
        if match:
            heading = match[1]
            continue
        cells = _cells_if_numbers(text)
        if cells:
            yield TextLine(number, cells, heading)
            heading = None


def _cells_if_numbers(text: str) -> list[str]:
    """The cells of a line, without its comment, if most of them are numbers; or else none."""
    if _ONLY_DIGITS.fullmatch(text):  # Nearly all lines are so, and a collection has thousands.
        return text.split()
    content = _COMMENT.split(text, 1)[0]
    # Where semicolons or tabs part the cells, a comma may be a decimal mark.
    commas_part_cells = ";" not in content and "\t" not in content.strip()
    separators = r"[\s,\"]+" if commas_part_cells else r"[\s;\"]+"
    pieces = [piece.strip(",") for piece in re.split(separators, content)]
    cells = [piece for piece in pieces if piece]
    numeric = [cell for cell in cells if re.fullmatch(r"[-+]?[\d.,]+", cell)]
    return cells if 2 * len(numeric) > len(cells) else []


class NumberReader:
    """Hands out a file's numbers in turn, whatever lines they stand on.

    Attributes:
        line: The line of the number that was taken last.
    """

    def __init__(self, source: Source) -> None:
        self._left: deque[tuple[int, str]] = deque()  # each number's line and text
        for line in number_lines(source):
            self._left.extend((line.number, cell) for cell in line.cells)
        self.line = 1

    def take(self, count: int, what: str) -> list[int]:
        """The next `count` whole numbers. `what` names them in a message."""
        if count > len(self._left):
            last_line = self._left[-1][0] if self._left else self.line
            raise InputError(f"the numbers end within {what}: is the file cut off?", last_line)
        found = []
        for _ in range(count):
            self.line, cell = self._left.popleft()
            with located(place=self.line):
                found.append(whole_number(cell, f"each number of {what}"))
        return found

    def require_end(self) -> None:
        """Refuses the file if any of its numbers has not been taken."""
        if self._left:
            next_line, _ = self._left[0]
            raise InputError("there are more numbers than its sizes promise", next_line)


def _is_complete(block: list[TextLine]) -> bool:
    """Whether a member has all its lines. Until then, three numbers do not start the next."""
    if not block[0].is_sizes:
        return False
    _, option_count, class_count = (whole_number(cell) for cell in block[0].cells)
    has_ratios = len(block) > 1 and not _is_as_wide_as_a_class(block[1], option_count)
    lines_before_classes = 3 if has_ratios else 1
    return len(block) >= lines_before_classes + class_count


def _is_as_wide_as_a_class(line: TextLine, option_count: int) -> bool:
    """A class has a label and a demand before its options."""
    return len(line.cells) == option_count + 2


def _instance(
    source: Source, name: str, block: list[TextLine], missing_options: Sequence[Option]
) -> Instance:
    sizes, *body = block
    with located(source.path, sizes.number):
        if len(sizes.cells) != 3:
            raise InputError("expected three numbers: cars, options and classes")
        cars = _size(sizes.cells[0], "cars")
        option_count = _size(sizes.cells[1], "options")
        class_count = _size(sizes.cells[2], "classes")
        if option_count == 0 or (missing_options and _is_as_wide_as_a_class(body[0], option_count)):
            options = tuple(missing_options[:option_count])
        else:
            options = _options(source, body[:2], option_count)
            body = body[2:]
        classes = _classes(source, body, option_count)
        if len(classes) != class_count:
            cut_off = ": is the file cut off?" if len(classes) < class_count else ""
            cause = f"line {sizes.number} promises {class_count} classes, and {len(classes)} follow"
            raise InputError(cause + cut_off, block[-1].number)
        demand = sum(car_class.demand for car_class in classes)
        if demand != cars:
            raise InputError(f"this line says {cars} cars, and the demands add up to {demand}")
        return Instance(name, options, classes)


def _size(cell: str, what: str) -> int:
    return within_limit(what, whole_number(cell, f"the number of {what}"))


def _options(source: Source, lines: list[TextLine], count: int) -> tuple[Option, ...]:
    """The options, from the line of capacities and the line of windows."""
    rows = []
    for line, what in zip(lines, ("capacity", "window"), strict=False):
        with located(source.path, line.number):
            if _is_as_wide_as_a_class(line, count):
                raise InputError(
                    "a capacity line is missing: this is a class, and two lines must come first, "
                    f"with the {count} capacities (q) and the {count} windows (p)"
                )
            if len(line.cells) != count:
                raise InputError(f"expected {count} {what} numbers, and found {len(line.cells)}")
            rows.append([whole_number(cell, f"a {what}") for cell in line.cells])
    if len(rows) < 2:
        raise InputError("the capacity lines are missing: is the file cut off?")
    capacities, windows = rows
    with located(source.path, lines[1].number):
        return notation.numbered_options(capacities, windows)


def _classes(source: Source, lines: list[TextLine], option_count: int) -> tuple[CarClass, ...]:
    classes: dict[str, CarClass] = {}
    for line in lines:
        with located(source.path, line.number):
            if not _is_as_wide_as_a_class(line, option_count):
                ends_short = line is lines[-1] and len(line.cells) < option_count + 2
                cut_off = ": is the file cut off?" if ends_short else ""
                raise InputError(
                    f"a class needs a label, a demand and {option_count} options, and this line "
                    f"has {len(line.cells)} values{cut_off}"
                )
            label = notation.label(line.cells[0])
            demand = whole_number(line.cells[1], "a demand")
            if str(label) in classes:
                raise InputError(f"class label {quoted(label)} is repeated")
            needs = tuple(whole_number(cell, "an option") for cell in line.cells[2:])
            classes[str(label)] = CarClass(label, demand, needs)  # type: ignore[arg-type]
            within_limit("classes", len(classes))
    return tuple(classes.values())


def write(instance: Instance) -> str:
    """The instance as CSPLib's text. Classes are numbered if their labels would not read back."""
    rows: list[Sequence[object]] = [
        (instance.cars, len(instance.options), len(instance.classes)),
        [option.capacity for option in instance.options],
        [option.window for option in instance.options],
    ]
    keeps_labels = can_label(instance)
    for number, car_class in enumerate(instance.classes):
        label = car_class.label if keeps_labels else number
        rows.append((label, car_class.demand, *map(int, car_class.options)))
    return "".join(" ".join(map(str, row)) + "\n" for row in rows)


def can_label(instance: Instance) -> bool:
    """Whether the class labels would read back from CSPLib's text as they are."""
    return all(_reads_back(car_class.label) for car_class in instance.classes)


def _reads_back(label: Label) -> bool:
    text = str(label)
    if not re.fullmatch(r"[\w.+-]+", text):
        return False
    is_heading = text.casefold() == "problem"
    return notation.label(text) == label and not is_heading

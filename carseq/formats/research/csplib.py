"""CSPLib text, which Hexaly's `.in` files share: sizes, capacities, windows, a line per class."""

import re
from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

from carseq.cars import CarClass, Option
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
    number: int
    cells: list[str]
    heading: str | None  # the last "Problem X" since the line of numbers before

    @property
    def is_sizes(self) -> bool:
        return len(self.cells) == 3 and all(map(is_whole_number, self.cells))


def looks_like(source: Source) -> bool:
    first = next(number_lines(source), None)
    return first is not None and first.is_sizes


def members(source: Source, missing_options: Sequence[Option] = ()) -> Members:
    """`missing_options` stand in for the ratio lines of any member that lacks both."""
    blocks: list[list[TextLine]] = []
    for line in number_lines(source):
        if not blocks or (line.is_sizes and (line.heading or _is_complete(blocks[-1]))):
            blocks.append([])
        blocks[-1].append(line)
    if not blocks:
        raise InputError("no line gives the numbers of cars, options and classes")
    found: Members = {}
    for position, block in enumerate(blocks, 1):
        name = plain_name(block[0].heading or str(position))
        shown = name if len(blocks) > 1 else source.path.stem
        add_member(found, name, partial(_instance, source, shown, block, missing_options))
    return found


def number_lines(source: Source, most_lines: int | None = None) -> Iterator[TextLine]:
    """The lines of numbers. Prose is passed over: the counts show if it hid a class."""
    heading = None
    for number, text in enumerate(source.text.split("\n")[:most_lines], 1):
        match = _HEADING.match(text)
        if match:
            heading = match[1]
            continue
        if _ONLY_DIGITS.fullmatch(text):  # Nearly all lines are, and a collection has thousands.
            yield TextLine(number, text.split(), heading)
            heading = None
            continue
        content = _COMMENT.split(text, 1)[0]
        separators = r"[\s;\"]+" if ";" in content or "\t" in content.strip() else r"[\s,\"]+"
        cells = [cell.strip(",") for cell in re.split(separators, content) if cell.strip(",")]
        numeric = sum(bool(re.fullmatch(r"[-+]?[\d.,]+", cell)) for cell in cells)
        if 2 * numeric > len(cells):
            yield TextLine(number, cells, heading)
            heading = None


class NumberReader:
    """Hands out a file's numbers in turn, whatever its lines. `line` is that of the last one."""

    def __init__(self, source: Source) -> None:
        self._left = [(line.number, cell) for line in number_lines(source) for cell in line.cells]
        self._left.reverse()
        self.line = 1

    def take(self, count: int, what: str) -> list[int]:
        if count > len(self._left):
            line = self._left[0][0] if self._left else self.line
            raise InputError(f"the numbers end within {what}: is the file cut off?", line)
        found = []
        for _ in range(count):
            self.line, cell = self._left.pop()
            with located(place=self.line):
                found.append(whole_number(cell, f"each number of {what}"))
        return found

    def require_end(self) -> None:
        if self._left:
            raise InputError("there are more numbers than its sizes promise", self._left[-1][0])


def _is_complete(block: list[TextLine]) -> bool:
    """Whether a member has all its lines. Until then, three numbers are not the next member's
    sizes.
    """
    if not block[0].is_sizes:
        return False
    _, options, classes = (whole_number(cell) for cell in block[0].cells)
    has_ratios = len(block) > 1 and len(block[1].cells) != options + 2
    return len(block) >= 1 + 2 * has_ratios + classes


def _instance(
    source: Source, name: str, block: list[TextLine], missing_options: Sequence[Option]
) -> Instance:
    sizes, *body = block
    with located(source.path, sizes.number):
        if len(sizes.cells) != 3:
            raise InputError("expected three numbers: cars, options and classes")
        cars, option_count, class_count = (
            within_limit(what, whole_number(cell, f"the number of {what}"))
            for what, cell in zip(("cars", "options", "classes"), sizes.cells, strict=True)
        )
        if not option_count or (missing_options and len(body[0].cells) == option_count + 2):
            options = tuple(missing_options[:option_count])
        else:
            options, body = _options(source, body[:2], option_count), body[2:]
        classes = _classes(source, body, option_count)
        if len(classes) != class_count:
            cut_off = ": is the file cut off?" if len(classes) < class_count else ""
            cause = f"line {sizes.number} promises {class_count} classes, and {len(classes)} follow"
            raise InputError(cause + cut_off, block[-1].number)
        demand = sum(kind.demand for kind in classes)
        if demand != cars:
            raise InputError(f"this line says {cars} cars, and the demands add up to {demand}")
        return Instance(name, options, classes)


def _options(source: Source, lines: list[TextLine], count: int) -> tuple[Option, ...]:
    rows = []
    for line, what in zip(lines, ("capacity", "window"), strict=False):
        with located(source.path, line.number):
            if len(line.cells) == count + 2:
                raise InputError(
                    "a capacity line is missing: this is a class, and two lines must come first, "
                    f"with the {count} capacities (q) and the {count} windows (p)"
                )
            if len(line.cells) != count:
                raise InputError(f"expected {count} {what} numbers, and found {len(line.cells)}")
            rows.append([whole_number(cell, f"a {what}") for cell in line.cells])
    if len(rows) < 2:
        raise InputError("the capacity lines are missing: is the file cut off?")
    with located(source.path, lines[1].number):
        return notation.numbered_options(*rows)


def _classes(source: Source, lines: list[TextLine], option_count: int) -> tuple[CarClass, ...]:
    classes: dict[str, CarClass] = {}
    for line in lines:
        with located(source.path, line.number):
            if len(line.cells) != option_count + 2:
                cut_off = line is lines[-1] and len(line.cells) < option_count + 2
                raise InputError(
                    f"a class needs a label, a demand and {option_count} options, and this line "
                    f"has {len(line.cells)} values{': is the file cut off?' if cut_off else ''}"
                )
            label, demand = notation.label(line.cells[0]), whole_number(line.cells[1], "a demand")
            if str(label) in classes:
                raise InputError(f"class label {quoted(label)} is repeated")
            needs = tuple(whole_number(cell, "an option") for cell in line.cells[2:])
            classes[str(label)] = CarClass(label, demand, needs)  # type: ignore[arg-type]
            within_limit("classes", len(classes))
    return tuple(classes.values())


def write(instance: Instance) -> str:
    rows: list[Sequence[object]] = [
        (instance.cars, len(instance.options), len(instance.classes)),
        [option.capacity for option in instance.options],
        [option.window for option in instance.options],
    ]
    labels = [kind.label for kind in instance.classes] if can_label(instance) else None
    for c, kind in enumerate(instance.classes):
        rows.append((labels[c] if labels else c, kind.demand, *map(int, kind.options)))
    return "".join(" ".join(map(str, row)) + "\n" for row in rows)


def can_label(instance: Instance) -> bool:
    """Whether the class labels would read back as they are."""
    return all(
        re.fullmatch(r"[\w.+-]+", text := str(kind.label))
        and notation.label(text) == kind.label
        and text.casefold() != "problem"
        for kind in instance.classes
    )

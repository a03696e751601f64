"""A rule's `when`: features of a car, joined by `and`, `or` and `not`. Parsed, never run."""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from carseq.errors import InputError, quoted
from carseq.machine.limits import within_limit
from carseq.names import folded, key

_COMMAS = ",\uff0c\u3001"  # Chinese and Japanese have two of their own.
_TOKEN = re.compile(
    rf"""\s*("[^"]*"|'[^']*'(?!\w)|“[^”]*”|!=|<>|[<>=]=?|[^\s(){_COMMAS}=≠<>≤≥"!]+|\S)"""
)
_QUOTED = re.compile(r"""".*"|'.*'|“.*”""", re.DOTALL)
_DOTTED_DATE = re.compile(r"\d+\.\d\d?\.")
_UNEQUAL = ("!=", "<>", "≠")
COMPARISONS = {"<": "<", "<=": "<=", "≤": "<=", ">": ">", ">=": ">=", "≥": ">="}
_SYNTAX = {"and", "or", "not", "(", ")", *_COMMAS, "=", "==", '"', *_UNEQUAL, *COMPARISONS}
EQUALS, EACH, SUM, BY = "=", "each", "sum of", "by"
OF_A_COLUMN = EACH, SUM, BY  # the relations that have no value
WHOLE_COLUMN = "*"  # Declared as a column's value, it says that every car has its own cell.


class Feature(NamedTuple):
    """A mark or a code; or, with a `value`, what a column says. In quotes, it `may_be_absent`.

    Any other `relation` than EQUALS needs each car's own cell: a comparison, EACH, SUM or BY.
    """

    name: str
    value: str | None = None
    may_be_absent: bool = False
    relation: str = EQUALS

    @classmethod
    def of(cls, text: str) -> "Feature":
        name, equals, value = text.partition("=")
        return cls(name.strip(), value.strip() if equals else None)

    def __str__(self) -> str:
        if self.relation in OF_A_COLUMN:
            return f"{self.relation} {self.name}"
        return self.name if self.value is None else f"{self.name} {self.relation} {self.value}"

    @property
    def needs_cells(self) -> bool:
        return self.relation != EQUALS

    @property
    def is_mark(self) -> bool:
        """Or a code: it is a name alone."""
        return self.value is None and not self.needs_cells

    @property
    def declared(self) -> "Feature":
        """What a book's reader declares for it."""
        return Feature(self.name, WHOLE_COLUMN) if self.needs_cells else self

    @property
    def identity(self) -> tuple[str, str | None]:
        value = self.declared.value
        return key(self.name), None if value is None else plain(value)


def plain(value: str) -> str:
    """A value without its case and spacing. Its punctuation matters: 1.6 is not 16."""
    return " ".join(folded(value).split())


class Joined(NamedTuple):
    word: str  # and, or, not
    parts: tuple["Feature | Joined", ...]


Condition = Feature | Joined
ALL_CARS = Joined("and", ())


def features_in(condition: Condition) -> Iterator[Feature]:
    if isinstance(condition, Feature):
        yield condition
    else:
        for part in condition.parts:
            yield from features_in(part)


def uses_only_equality(condition: Condition) -> bool:
    if isinstance(condition, Feature):
        return not condition.needs_cells
    return condition != ALL_CARS and all(map(uses_only_equality, condition.parts))


def holds(condition: Condition, has: Callable[[Feature], np.ndarray], cars: int) -> np.ndarray:
    """For each car, given which of them have a feature."""
    if isinstance(condition, Feature):
        return has(condition)
    parts = np.array([holds(part, has, cars) for part in condition.parts], bool).reshape(-1, cars)
    if condition.word == "not":
        return ~parts[0]
    return np.asarray(parts.all(axis=0) if condition.word == "and" else parts.any(axis=0))


def needs_quotes(name: str) -> bool:
    return any(token.casefold() in _SYNTAX for token in _TOKEN.findall(name))


def parse_subject(text: str) -> Condition:
    """A rule's own `when` may also be `each COLUMN` or `sum of COLUMN`."""
    match = re.fullmatch(r"\s*(each|every|sum\s+of)\s+(\S.*)", text, re.I | re.S)
    if not match:
        return parse(text)
    column = parse(match[2])
    if not (isinstance(column, Feature) and column.is_mark):
        raise InputError(f"{quoted(match[1])} takes the name of one column, not {quoted(match[2])}")
    return Feature(column.name, relation=SUM if match[1][0] in "sS" else EACH)


def parse(text: str) -> Condition:
    parser = _Parser(text)
    condition = parser.joined("or", 0)
    if parser.tokens:
        raise parser.error()
    return condition


def with_values_restated(text: str, restate: Callable[[str, str, str], str]) -> str:
    """The condition with other words for its values. `restate` gets a column's name, the relation,
    and all that stands behind it, such as `1,5` or `white, black`."""
    parser = _Parser(text)
    parser.joined("or", 0)
    for name, relation, start, stop in reversed(parser.values):
        text = text[:start] + restate(name, relation, text[start:stop]) + text[stop:]
    return text


class _Parser:
    """`values` has each column's name and relation, and where the text behind them lies."""

    def __init__(self, text: str) -> None:
        self._text, self.tokens = text, _TOKEN.findall(text)[::-1]
        self._spans = [match.span(1) for match in _TOKEN.finditer(text)][::-1]
        self.values: list[tuple[str, str, int, int]] = []

    def _note_value(self, name: str, relation: str, tokens_before: int) -> None:
        start, stop = self._spans[tokens_before - 1][0], self._spans[len(self.tokens)][1]
        self.values.append((name, relation, start, stop))

    def error(self) -> InputError:
        place = f"at {quoted(self.tokens[-1])}" if self.tokens else "at its end"
        return InputError(
            f"cannot read {quoted(self._text)} {place}: pick cars as in "
            "'sunroof and not colour = white, black', with odd names in double quotes"
        )

    def _takes(self, *words: str) -> bool:
        is_next = bool(self.tokens) and self.tokens[-1].casefold() in words
        if is_next:
            self.tokens.pop()
        return is_next

    def joined(self, word: str, depth: int) -> Condition:
        parts: list[Condition] = []
        while not parts or self._takes(word):
            parts.append(self.joined("and", depth) if word == "or" else self._single(depth))
        return parts[0] if len(parts) == 1 else Joined(word, tuple(parts))

    def _single(self, depth: int) -> Condition:
        within_limit("levels of nesting", depth)
        if self._takes("not"):
            return Joined("not", (self._single(depth + 1),))
        if self._takes("("):
            inner = self.joined("or", depth + 1)
            if not self._takes(")"):
                raise self.error()
            return inner
        name, is_quoted = self._name()
        if self.tokens and self.tokens[-1] in COMPARISONS:
            relation = COMPARISONS[self.tokens.pop()]
            tokens_before = len(self.tokens)
            value = self._number_or_date()
            self._note_value(name, relation, tokens_before)
            return Feature(name, value, True, relation)
        unequal = self._takes(*_UNEQUAL)
        if not (unequal or self._takes("=", "==")):
            is_all = not is_quoted and name.casefold() in ("all", "all cars")
            return ALL_CARS if is_all else Feature(name, None, is_quoted)
        tokens_before = len(self.tokens)
        values = [Feature(name, *self._name())]
        while self._takes(*_COMMAS):
            values.append(Feature(name, *self._name()))
        self._note_value(name, EQUALS, tokens_before)
        either = Joined("or", tuple(values))
        return Joined("not", (either,)) if unequal else either

    def _number_or_date(self) -> str:
        """A comparison has one value, so a comma in it is a decimal one, or a date's."""
        text, _ = self._name()
        while self._takes(","):
            more, _ = self._name()
            text += (
                f",{more}"
                if re.fullmatch(r"[-+]?[\d.,' ]+", text) and not _DOTTED_DATE.match(text)
                else f", {more}"
            )
        return text

    def _name(self) -> tuple[str, bool]:
        if self.tokens and _QUOTED.fullmatch(self.tokens[-1]):
            return self.tokens.pop()[1:-1].strip(), True
        words = []
        while self.tokens and self.tokens[-1].casefold() not in _SYNTAX:
            words.append(self.tokens.pop())
        if not words:
            raise self.error()
        return " ".join(words), False

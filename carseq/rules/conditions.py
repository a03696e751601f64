"""A rule's `when`: features of a car, joined by `and`, `or` and `not`. It is parsed, never run.

The grammar, in which `and` binds more tightly than `or`:

    condition = all_of ("or" all_of)*
    all_of    = single ("and" single)*
    single    = "not" single | "(" condition ")" | "all" | feature
    feature   = NAME | NAME ("=" | "!=") VALUE ("," VALUE)* | NAME ("<" | "<=" | ">" | ">=") VALUE
"""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from carseq.errors import InputError, quoted
from carseq.machine.limits import within_limit
from carseq.names import folded, key

_COMMAS = ",\uff0c\u3001"  # Chinese and Japanese have two of their own.
# A token is a quoted text, a relation, a word, or any other single character.
_TOKEN = re.compile(
    rf"""\s*("[^"]*"|'[^']*'(?!\w)|“[^”]*”|!=|<>|[<>=]=?|[^\s(){_COMMAS}=≠<>≤≥"!]+|\S)"""
)
_QUOTED = re.compile(r"""".*"|'.*'|“.*”""", re.DOTALL)
_DOTTED_DATE = re.compile(r"\d+\.\d\d?\.")  # the start of a date such as 31.1.2027
_NUMERIC = re.compile(r"[-+]?[\d.,' ]+")
_UNEQUAL = ("!=", "<>", "≠")
COMPARISONS = {"<": "<", "<=": "<=", "≤": "<=", ">": ">", ">=": ">=", "≥": ">="}
_SYNTAX = {"and", "or", "not", "(", ")", *_COMMAS, "=", "==", '"', *_UNEQUAL, *COMPARISONS}

# A feature's relation is a comparison, or one of these.
EQUALS = "="
EACH = "each"  # The rule holds for each value of the column by itself.
SUM = "sum of"  # The rule adds up the column's numbers.
BY = "by"  # The column has due dates.
OF_A_COLUMN = EACH, SUM, BY  # the relations that have no value

WHOLE_COLUMN = "*"  # Declared as a column's value, it says that every car has its own cell.


class Feature(NamedTuple):
    """Something that a car may have, and that a rule picks it by.

    Attributes:
        name: A column. Without a value it is a mark or a code, such as "sunroof".
        value: What the column should hold, or be compared with.
        may_be_absent: Whether it is no error if no car has it. Users say so by quotes.
        relation: How the column relates to the value. Any other than EQUALS needs each car's own
            cell: a comparison, EACH, SUM or BY.
    """

    name: str
    value: str | None = None
    may_be_absent: bool = False
    relation: str = EQUALS

    @classmethod
    def of(cls, text: str) -> "Feature":
        """The feature that a car lists as "two tone" or "market = UK"."""
        name, equals, value = text.partition("=")
        return cls(name.strip(), value.strip() if equals else None)

    def __str__(self) -> str:
        if self.relation in OF_A_COLUMN:
            return f"{self.relation} {self.name}"
        return self.name if self.value is None else f"{self.name} {self.relation} {self.value}"

    @property
    def needs_cells(self) -> bool:
        """Whether it takes each car's own cell of the column to tell which cars have it."""
        return self.relation != EQUALS

    @property
    def is_mark(self) -> bool:
        """Whether it is a name alone: a mark or a code."""
        return self.value is None and not self.needs_cells

    @property
    def declared(self) -> "Feature":
        """What the reader of an order book puts in `Instance.features` for this feature."""
        return Feature(self.name, WHOLE_COLUMN) if self.needs_cells else self

    @property
    def identity(self) -> tuple[str, str | None]:
        """A name and a value that are the same however the feature is typed."""
        value = self.declared.value
        return key(self.name), None if value is None else plain(value)


def plain(value: str) -> str:
    """A value without its case and spacing. Its punctuation matters: 1.6 is not 16."""
    return " ".join(folded(value).split())


class Joined(NamedTuple):
    """Conditions that are joined by the `word` "and" or "or"; or one condition under "not"."""

    word: str
    parts: tuple["Feature | Joined", ...]


Condition = Feature | Joined
ALL_CARS = Joined("and", ())  # With no parts to fail, it holds for every car.


def features_in(condition: Condition) -> Iterator[Feature]:
    """Each feature that the condition names, from left to right."""
    if isinstance(condition, Feature):
        yield condition
    else:
        for part in condition.parts:
            yield from features_in(part)


def uses_only_equality(condition: Condition) -> bool:
    """Whether it names only marks and values: no comparison, no whole column, and not `all`."""
    if isinstance(condition, Feature):
        return not condition.needs_cells
    return condition != ALL_CARS and all(map(uses_only_equality, condition.parts))


def holds(condition: Condition, has: Callable[[Feature], np.ndarray], cars: int) -> np.ndarray:
    """For each of so many cars, whether the condition holds. `has` says the same of a feature."""
    if isinstance(condition, Feature):
        return has(condition)
    rows = [holds(part, has, cars) for part in condition.parts]
    by_part = np.array(rows, bool).reshape(-1, cars)
    if condition.word == "not":
        return ~by_part[0]
    if condition.word == "and":
        return np.asarray(by_part.all(axis=0))
    return np.asarray(by_part.any(axis=0))


def needs_quotes(name: str) -> bool:
    """Whether a condition must have this name in quotes, since part of it would be syntax."""
    return any(token.casefold() in _SYNTAX for token in _TOKEN.findall(name))


def parse_subject(text: str) -> Condition:
    """Reads a rule's own `when`: a condition, `each COLUMN` or `sum of COLUMN`."""
    match = re.fullmatch(r"\s*(each|every|sum\s+of)\s+(\S.*)", text, re.I | re.S)
    if not match:
        return parse(text)
    keyword, rest = match.groups()
    column = parse(rest)
    if not (isinstance(column, Feature) and column.is_mark):
        raise InputError(f"{quoted(keyword)} takes the name of one column, not {quoted(rest)}")
    is_sum = keyword.lower().startswith("s")
    return Feature(column.name, relation=SUM if is_sum else EACH)


def parse(text: str) -> Condition:
    """Reads a condition, such as `sunroof and not colour = white, black`."""
    parser = _Parser(text)
    condition = parser.condition()
    if parser.next_token is not None:
        raise parser.error()
    return condition


def with_values_restated(text: str, restate: Callable[[str, str, str], str]) -> str:
    """The condition with other words for its values.

    `restate` gets a column's name, the relation, and all that stands behind it, such as `1,5` or
    `white, black`. It returns the text to put there.
    """
    parser = _Parser(text)
    parser.condition()
    # Going backwards keeps the places of the values that are still to come.
    for name, relation, start, stop in reversed(parser.values):
        text = text[:start] + restate(name, relation, text[start:stop]) + text[stop:]
    return text


class _Value(NamedTuple):
    """A column's name and relation, and where in the text the values behind them lie."""

    name: str
    relation: str
    start: int
    stop: int


class _Parser:
    """A recursive descent parser for the grammar at the top of this module.

    Each `depth` counts the `not`s and brackets around the part that is being read. `values`
    collects where the values that were read lie in the text.
    """

    def __init__(self, text: str) -> None:
        self._text = text
        self._tokens = list(_TOKEN.finditer(text))
        self._taken = 0  # how many of the tokens have been read
        self.values: list[_Value] = []

    @property
    def next_token(self) -> str | None:
        """The first token that has not been read, or None at the text's end."""
        if self._taken == len(self._tokens):
            return None
        return self._tokens[self._taken][1]

    def error(self) -> InputError:
        """The error for a text that cannot go on as it does."""
        place = "at its end" if self.next_token is None else f"at {quoted(self.next_token)}"
        return InputError(
            f"cannot read {quoted(self._text)} {place}: pick cars as in "
            "'sunroof and not colour = white, black', with odd names in double quotes"
        )

    def condition(self, depth: int = 0) -> Condition:
        """Reads as many tokens as make one condition."""
        parts = [self._all_of(depth)]
        while self._takes("or"):
            parts.append(self._all_of(depth))
        return parts[0] if len(parts) == 1 else Joined("or", tuple(parts))

    def _all_of(self, depth: int) -> Condition:
        parts = [self._single(depth)]
        while self._takes("and"):
            parts.append(self._single(depth))
        return parts[0] if len(parts) == 1 else Joined("and", tuple(parts))

    def _single(self, depth: int) -> Condition:
        within_limit("levels of nesting", depth)
        if self._takes("not"):
            return Joined("not", (self._single(depth + 1),))
        if self._takes("("):
            inner = self.condition(depth + 1)
            if not self._takes(")"):
                raise self.error()
            return inner
        name, is_quoted = self._name()
        if self.next_token in COMPARISONS:
            return self._comparison(name)
        if self._takes(*_UNEQUAL):
            return Joined("not", (self._any_value_of(name),))
        if self._takes("=", "=="):
            return self._any_value_of(name)
        if not is_quoted and name.casefold() in ("all", "all cars"):
            return ALL_CARS
        return Feature(name, may_be_absent=is_quoted)

    def _comparison(self, column: str) -> Feature:
        """Reads a relation and its value, such as `>= 1,5`."""
        relation = COMPARISONS[self._take()]
        first_token = self._taken
        value = self._number_or_date()
        self._note_value(column, relation, first_token)
        return Feature(column, value, may_be_absent=True, relation=relation)

    def _any_value_of(self, column: str) -> Joined:
        """Reads a list of values, such as `white, black`."""
        first_token = self._taken
        features: list[Feature] = []
        while not features or self._takes(*_COMMAS):
            value, is_quoted = self._name()
            features.append(Feature(column, value, may_be_absent=is_quoted))
        self._note_value(column, EQUALS, first_token)
        return Joined("or", tuple(features))

    def _number_or_date(self) -> str:
        """A comparison has one value, so a comma in it is a decimal one, or a date's."""
        text, _ = self._name()
        while self._takes(","):
            more, _ = self._name()
            is_number = _NUMERIC.fullmatch(text) and not _DOTTED_DATE.match(text)
            text += f",{more}" if is_number else f", {more}"
        return text

    def _name(self) -> tuple[str, bool]:
        """Reads a name or a value, which may have several words. Also says if it was in quotes."""
        if self.next_token is not None and _QUOTED.fullmatch(self.next_token):
            return self._take()[1:-1].strip(), True
        words = []
        while self.next_token is not None and self.next_token.casefold() not in _SYNTAX:
            words.append(self._take())
        if not words:
            raise self.error()
        return " ".join(words), False

    def _take(self) -> str:
        """Reads the next token, of which there must be one."""
        token = self._tokens[self._taken][1]
        self._taken += 1
        return token

    def _takes(self, *words: str) -> bool:
        """Reads the next token if it is one of these words, and says whether it was."""
        if self.next_token is None or self.next_token.casefold() not in words:
            return False
        self._take()
        return True

    def _note_value(self, column: str, relation: str, first_token: int) -> None:
        """Notes that the tokens from that one up to the last one read are a column's values."""
        start = self._tokens[first_token].start(1)
        stop = self._tokens[self._taken - 1].end(1)
        self.values.append(_Value(column, relation, start, stop))

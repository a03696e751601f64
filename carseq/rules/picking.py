"""Which of a day's cars have a feature that a rule names."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from carseq.errors import InputError, quoted
from carseq.names import key, nearest
from carseq.rules.conditions import EACH, SUM, WHOLE_COLUMN, Feature, holds, plain
from carseq.rules.matching import comparing, matching
from carseq.rules.rule import Rule

COLOUR_COLUMNS = ("colour", "color")


class Kind(Protocol):
    @property
    def options(self) -> tuple[bool, ...]: ...
    @property
    def colour(self) -> str | None: ...
    @property
    def features(self) -> tuple[str, ...]: ...


class _EarlierCar(NamedTuple):
    options: tuple[bool, ...]
    colour: str | None
    features: tuple[str, ...]


def is_paint_column(column: str, today: Sequence[Kind]) -> bool:
    """Whether what the cars' features say of the column agrees with their own colours. A book may
    use a column `colour` for something else, such as the seats."""
    for kind in today:
        for feature in map(Feature.of, kind.features):
            is_of_column = key(feature.name) == column and feature.value
            if is_of_column and not matching(str(feature.value), [kind.colour or ""]).values:
                return False
    return True


def with_colours_stated(
    earlier: Sequence[Kind], today: Sequence[Kind], declared: Sequence[str]
) -> Sequence[Kind]:
    """Yesterday's cars, each with its colour among its features wherever today's cars have theirs.

    A book's reader gives them only the features that its own rules ask of them. A rule that is
    added later, and reaches into yesterday, would otherwise find them without a colour.
    """
    for stated in map(Feature.of, declared if earlier else ()):
        column = key(stated.name)
        if column in COLOUR_COLUMNS and stated.value and is_paint_column(column, today):
            earlier = [_with_colour_stated(car, stated) for car in earlier]
    return earlier


def _with_colour_stated(car: Kind, stated: Feature) -> Kind:
    if car.colour is None:
        return car
    if stated.value == WHOLE_COLUMN:
        if any(key(Feature.of(text).name) == key(stated.name) for text in car.features):
            return car
        stated = stated._replace(value=car.colour)
    elif not matching(str(stated.value), [car.colour]).values:
        return car
    return _EarlierCar(car.options, car.colour, (*car.features, str(stated)))


class CarPicker:
    """Knows the cars' own `features` and any `declared` ones; then options, colours and labels.

    `assumed` collects what it had to assume of a rule's words.
    """

    def __init__(self, kinds: Sequence[Kind], options: Sequence[str], declared: Sequence[str]):
        self.assumed: list[str] = []
        self._kinds, self._options = kinds, options
        self._names = sorted({*declared, *(text for kind in kinds for text in kind.features)})
        identities = {text: Feature.of(text).identity for text in self._names}
        self._own = [set(map(identities.__getitem__, kind.features)) for kind in kinds]
        self._declared, self._known = (
            {identities[text] for text in declared},
            set(identities.values()),
        )

    def marks(self, rule: Rule) -> list[np.ndarray]:
        with rule.blamed():
            return [holds(condition, self._has, len(self._kinds)) for condition in rule.conditions]

    def cells(self, column: str) -> list[str]:
        """What each car has in a column; empty where it has nothing."""
        name = key(column)
        values = {value for own, value in self._known if own == name and value}
        is_whole = WHOLE_COLUMN in values or any((name, v) not in self._declared for v in values)
        if is_whole:
            named = ((text, Feature.of(text)) for text in self._names)
            cell = {text: f.value or "" for text, f in named if key(f.name) == name}
            return [next((cell[t] for t in kind.features if t in cell), "") for kind in self._kinds]
        options = list(map(key, self._options))
        if name in options:
            return [str(int(kind.options[options.index(name)])) for kind in self._kinds]
        if (name, None) in self._known:
            return [str(int((name, None) in own)) for own in self._own]
        # A book's classes are numbered groups of vehicles, and not its models.
        is_model = name == "model" and (
            values or any(getattr(k, "vehicles", ()) for k in self._kinds)
        )
        if name in _ATTRIBUTES and not is_model and any(cells := self._attribute(name)):
            return cells
        known = {Feature.of(text).name for text in self._names} - {column}
        hint = nearest(column, [*known, *self._options])
        raise InputError(f"the cars have no column {quoted(column)}{hint}")

    def rows(self, columns: Sequence[str]) -> list[tuple[str, ...]]:
        """What each car has in these columns."""
        return list(zip(*map(self.cells, columns), strict=True))

    def _has(self, feature: Feature) -> np.ndarray:
        name, value = feature.identity
        if feature.needs_cells:
            cells = self.cells(feature.name)
            found = set(cells) - {""}
            if feature.relation not in (EACH, SUM):
                match = comparing(feature.relation, str(feature.value), found, feature.name)
                found = match.values
                self.assumed += filter(None, [match.assumed])
            return np.array([cell in found for cell in cells])
        meant = self._own_features(feature)
        if meant:
            return np.array([not meant.isdisjoint(own) for own in self._own])
        if value is None and name in (options := list(map(key, self._options))):
            return np.array([kind.options[options.index(name)] for kind in self._kinds], bool)
        if value is not None and name in _ATTRIBUTES:
            cells = self._attribute(name)
            found = matching(value, set(filter(None, cells))).values
            if found or feature.may_be_absent:
                return np.array([cell in found for cell in cells])
            raise absent(feature, list(filter(None, cells)))
        if value is None and (column := self._column_with(feature.name)):
            raise no_column(feature, column)
        if feature.may_be_absent:
            return np.zeros(len(self._kinds), bool)
        hint = nearest(str(feature), [*self._names, *self._options])
        raise InputError(f"no car has {quoted(str(feature))}{hint}")

    def _own_features(self, feature: Feature) -> set[tuple[str, str | None]]:
        """Those that it means. A declared one is taken at its word: a book's reader has already
        given it to the right cars."""
        name, value = feature.identity
        if value is None or feature.identity in self._declared:
            return {feature.identity} & self._known
        values = {own for column, own in self._known if column == name and own}
        match = matching(value, values - {WHOLE_COLUMN})
        self.assumed += filter(None, [match.assumed])
        return {(name, own) for own in match.values} | {feature.identity} & self._known

    def _attribute(self, name: str) -> list[str]:
        """Empty for a car without it, as yesterday's cars are without a class."""
        cells = (getattr(kind, _ATTRIBUTES[name], None) for kind in self._kinds)
        return ["" if cell is None else str(cell) for cell in cells]

    def _column_with(self, text: str) -> str | None:
        valued = (f.name for f in map(Feature.of, self._names) if f.identity[1] == plain(text))
        own = (name for name in _ATTRIBUTES if plain(text) in map(plain, self._attribute(name)))
        return next(valued, None) or next(own, None)


_ATTRIBUTES = {"colour": "colour", "color": "colour", "class": "label", "model": "label"}


def absent(feature: Feature, values: Sequence[str]) -> InputError:
    typed = feature.name if feature.value is None else feature.value
    hint = nearest(typed, sorted(set(values))) or "."
    return InputError(
        f"no car has {quoted(str(feature))}{hint} "
        f'To keep the rule on a day without such cars, write "{typed}" in double quotes'
    )


def no_column(feature: Feature, column: str) -> InputError:
    """For a value that stands alone, as the second one does in `drive = BEV or PHEV`."""
    return InputError(
        f"there is no column {quoted(feature.name)}; did you mean {column} = {feature.name}? "
        f"Several values are listed with commas, as in {column} = A, B"
    )

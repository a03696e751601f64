"""Which of a day's cars have a feature that a rule names.

A feature is *declared* if `Instance.features` lists it. The reader of an order book declares each
feature that the rules name, once it has given that feature to the right cars.
"""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from carseq.errors import InputError, quoted
from carseq.names import key, nearest
from carseq.rules.conditions import EACH, SUM, WHOLE_COLUMN, Feature, holds, plain
from carseq.rules.matching import Match, comparing, matching
from carseq.rules.rule import Rule

EMPTY_MARK = "(empty place)"  # the one feature of an empty place, which no rule picks
COLOUR_COLUMNS = ("colour", "color")
# The columns that a rule may name on any day, each with the attribute of a car that holds it.
_ATTRIBUTES = {"colour": "colour", "color": "colour", "class": "label", "model": "label"}

_Identity = tuple[str, str | None]  # a feature's name and value, as `Feature.identity` has them


class Pickable(Protocol):
    """A class of today's cars, or an earlier car: what rules need to know of either."""

    @property
    def options(self) -> tuple[bool, ...]: ...
    @property
    def colour(self) -> str | None: ...
    @property
    def features(self) -> tuple[str, ...]: ...


class _EarlierCar(NamedTuple):
    """An earlier car to whose features its colour has been added."""

    options: tuple[bool, ...]
    colour: str | None
    features: tuple[str, ...]


def is_paint_column(column: str, today: Sequence[Pickable]) -> bool:
    """Whether what the cars' features say of the column agrees with their own colours.

    A book may use a column `colour` for something else, such as the seats.
    """
    for car in today:
        for feature in map(Feature.of, car.features):
            if key(feature.name) == column and feature.value:
                agrees = matching(feature.value, [car.colour or ""]).values
                if not agrees:
                    return False
    return True


def with_colours_stated(
    earlier: Sequence[Pickable], today: Sequence[Pickable], declared: Sequence[str]
) -> Sequence[Pickable]:
    """Yesterday's cars, each with its colour among its features wherever today's cars have theirs.

    A book's reader gives them only the features that its own rules ask of them. A rule that is
    added later, and reaches into yesterday, would otherwise find them without a colour.
    """
    if not earlier:
        return earlier
    for feature in map(Feature.of, declared):
        column = key(feature.name)
        if column in COLOUR_COLUMNS and feature.value and is_paint_column(column, today):
            earlier = [_with_colour_stated(car, feature) for car in earlier]
    return earlier


def _with_colour_stated(car: Pickable, declared: Feature) -> Pickable:
    """The car with a declared feature of the colour column added, if its own colour gives it so."""
    if car.colour is None:
        return car
    if declared.value == WHOLE_COLUMN:
        has_a_cell = any(key(Feature.of(text).name) == key(declared.name) for text in car.features)
        if has_a_cell:
            return car
        added = declared._replace(value=car.colour)
    elif matching(str(declared.value), [car.colour]).values:
        added = declared
    else:
        return car
    return _EarlierCar(car.options, car.colour, (*car.features, str(added)))


class CarPicker:
    """Finds the cars that a rule picks, among some classes and earlier cars.

    A name is looked up first among the cars' own features and the `declared` ones, then among the
    names of the `options`, and last as the cars' colour or class label.

    Attributes:
        is_empty: For each car, whether it is an empty place.
        assumed: Collects, in words, what had to be assumed of a rule's values.
    """

    def __init__(self, cars: Sequence[Pickable], options: Sequence[str], declared: Sequence[str]):
        self.assumed: list[str] = []
        self._cars = cars
        self._options = options
        self.is_empty = np.array([EMPTY_MARK in car.features for car in cars], bool)
        self._feature_texts = sorted({*declared, *(text for car in cars for text in car.features)})
        identity_of = {text: Feature.of(text).identity for text in self._feature_texts}
        self._features_by_car = [{identity_of[text] for text in car.features} for car in cars]
        self._declared = {identity_of[text] for text in declared}
        self._known = set(identity_of.values())

    def marks(self, rule: Rule) -> list[np.ndarray]:
        """For each of the rule's sides, whether it picks each car."""
        met = []
        for part, condition in zip(("when", "rule"), rule.conditions, strict=False):
            with rule.blamed(part):
                met.append(holds(condition, self._has, len(self._cars)))
        return [marks & ~self.is_empty for marks in met]

    def cells(self, column: str) -> list[str]:
        """What each car has in a column; empty where it has nothing. A mark gives "1" or "0"."""
        name = key(column)
        values = self._values_in(name)
        # A declared value only marks the cars that a rule picks, and need not be their own cell.
        has_undeclared_values = any((name, value) not in self._declared for value in values)
        if WHOLE_COLUMN in values or has_undeclared_values:
            return self._cells_from_features(name)
        option = self._option_called(name)
        if option is not None:
            return [str(int(car.options[option])) for car in self._cars]
        mark = (name, None)
        if mark in self._known:
            return ["1" if mark in features else "0" for features in self._features_by_car]
        if name in _ATTRIBUTES and not (name == "model" and self._labels_are_no_models()):
            cells = self._attribute(name)
            if any(cells):
                return cells
        known = {Feature.of(text).name for text in self._feature_texts} - {column}
        hint = nearest(column, [*known, *self._options])
        raise InputError(f"the cars have no column {quoted(column)}{hint}")

    def rows(self, columns: Sequence[str]) -> list[tuple[str, ...]]:
        """What each car has in these columns."""
        return list(zip(*map(self.cells, columns), strict=True))

    def _values_in(self, name: str) -> set[str]:
        """The values that the known features have in the column with this key."""
        return {value for column, value in self._known if column == name and value}

    def _option_called(self, name: str) -> int | None:
        """The number of the option whose name has this key, if there is one."""
        keys = list(map(key, self._options))
        return keys.index(name) if name in keys else None

    def _labels_are_no_models(self) -> bool:
        """Whether the cars come from a book, whose classes are only numbered groups of vehicles."""
        has_model_column = bool(self._values_in("model"))
        return has_model_column or any(getattr(car, "vehicles", ()) for car in self._cars)

    def _cells_from_features(self, name: str) -> list[str]:
        """For each car, the value of its first feature in the column with this key."""
        cell_of = {}
        for text in self._feature_texts:
            feature = Feature.of(text)
            if key(feature.name) == name:
                cell_of[text] = feature.value or ""
        cells = []
        for car in self._cars:
            own_cells = (cell_of[text] for text in car.features if text in cell_of)
            cells.append(next(own_cells, ""))
        return cells

    def _has(self, feature: Feature) -> np.ndarray:
        """For each car, whether it has the feature."""
        if feature.needs_cells:
            return self._has_by_its_cell(feature)
        meant = self._known_features_meant_by(feature)
        if meant:
            return np.array([not meant.isdisjoint(features) for features in self._features_by_car])

        name, value = feature.identity
        if value is None:
            option = self._option_called(name)
            if option is not None:
                return np.array([car.options[option] for car in self._cars], bool)
            column = self._column_with(feature.name)
            if column:
                raise no_column(feature, column)
        elif name in _ATTRIBUTES:
            return self._has_as_attribute(feature, name, value)

        if feature.may_be_absent:
            return np.zeros(len(self._cars), bool)
        hint = nearest(str(feature), [*self._feature_texts, *self._options])
        raise InputError(f"no car has {quoted(str(feature))}{hint}")

    def _has_by_its_cell(self, feature: Feature) -> np.ndarray:
        """For each car, whether its cell passes the comparison; for EACH and SUM, is not empty."""
        cells = self.cells(feature.name)
        passing = set(cells) - {""}
        if feature.relation not in (EACH, SUM):
            match = comparing(feature.relation, str(feature.value), passing, feature.name)
            self._note_assumption(match)
            passing = match.values
        return np.array([cell in passing for cell in cells])

    def _has_as_attribute(self, feature: Feature, name: str, value: str) -> np.ndarray:
        """For each car, whether its colour, or its class label, is the feature's value."""
        cells = self._attribute(name)
        filled = [cell for cell in cells if cell]
        found = matching(value, set(filled)).values
        if not found and not feature.may_be_absent:
            raise absent(feature, filled)
        return np.array([cell in found for cell in cells])

    def _known_features_meant_by(self, feature: Feature) -> set[_Identity]:
        """The feature itself, if it is known, and any that write its value in another way.

        A declared feature is taken at its word: a book's reader has given it to the right cars.
        """
        itself = {feature.identity} & self._known
        name, value = feature.identity
        if value is None or feature.identity in self._declared:
            return itself
        match = matching(value, self._values_in(name) - {WHOLE_COLUMN})
        self._note_assumption(match)
        return itself | {(name, spelling) for spelling in match.values}

    def _note_assumption(self, match: Match) -> None:
        if match.assumed:
            self.assumed.append(match.assumed)

    def _attribute(self, name: str) -> list[str]:
        """Each car's colour or class label. It is empty if missing, as yesterday's labels are."""
        cells = (getattr(car, _ATTRIBUTES[name], None) for car in self._cars)
        return ["" if cell is None else str(cell) for cell in cells]

    def _column_with(self, text: str) -> str | None:
        """The name of a column in which some car has this text as its value, if there is one."""
        wanted = plain(text)
        for feature in map(Feature.of, self._feature_texts):
            _, value = feature.identity
            if value == wanted:
                return feature.name
        for name in _ATTRIBUTES:
            if wanted in map(plain, self._attribute(name)):
                return name
        return None


def absent(feature: Feature, values: Sequence[str]) -> InputError:
    """The error for a feature that no car has. `values` are those that the cars do have."""
    typed = feature.name if feature.value is None else feature.value
    hint = nearest(typed, sorted(set(values))) or "."
    return InputError(
        f"no car has {quoted(str(feature))}{hint} "
        f'To keep the rule on a day without such cars, write "{typed}" in double quotes'
    )


def no_column(feature: Feature, column: str) -> InputError:
    """The error for a value that stands alone, as the second does in `drive = BEV or PHEV`."""
    return InputError(
        f"there is no column {quoted(feature.name)}; did you mean {column} = {feature.name}? "
        f"Several values are listed with commas, as in {column} = A, B"
    )

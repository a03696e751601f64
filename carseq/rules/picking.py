"""Which of a day's cars have a feature that a rule names."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from carseq.errors import InputError, quoted
from carseq.names import key, nearest
from carseq.rules.conditions import Feature, holds, plain
from carseq.rules.rule import Rule


class Kind(Protocol):
    @property
    def options(self) -> tuple[bool, ...]: ...
    @property
    def colour(self) -> str | None: ...
    @property
    def features(self) -> tuple[str, ...]: ...


class Picker:
    """Knows the cars' own `features` and any `declared` ones; then options, colours and labels."""

    def __init__(self, kinds: Sequence[Kind], options: Sequence[str], declared: Sequence[str]):
        self._kinds, self._options = kinds, options
        self._own = [{Feature.of(text).identity for text in kind.features} for kind in kinds]
        self._names = sorted({*declared, *(text for kind in kinds for text in kind.features)})
        self._known = {Feature.of(text).identity for text in self._names}

    def marks(self, rule: Rule) -> list[np.ndarray]:
        with rule.blamed():
            return [holds(condition, self._has) for condition in rule.conditions]

    def _has(self, feature: Feature) -> np.ndarray:
        name, value = feature.identity
        if feature.identity in self._known:
            return np.array([feature.identity in own for own in self._own])
        if value is None and name in (options := list(map(key, self._options))):
            return np.array([kind.options[options.index(name)] for kind in self._kinds], bool)
        attribute = _ATTRIBUTES.get(name)
        if value is not None and attribute:
            cells = [str(getattr(kind, attribute, None)) for kind in self._kinds]
            if any(found := [plain(cell) == value for cell in cells]) or feature.may_be_absent:
                return np.array(found)
            raise absent(feature, cells)
        if feature.may_be_absent:
            return np.zeros(len(self._kinds), bool)
        hint = nearest(str(feature), [*self._names, *self._options])
        raise InputError(f"no car has {quoted(str(feature))}{hint}")


_ATTRIBUTES = {"colour": "colour", "color": "colour", "class": "label", "model": "label"}


def absent(feature: Feature, values: Sequence[str]) -> InputError:
    typed = feature.name if feature.value is None else feature.value
    hint = nearest(typed, sorted(set(values))) or "."
    return InputError(
        f"no car has {quoted(str(feature))}{hint} "
        f'To keep the rule on a day without such cars, write "{typed}" in double quotes'
    )

"""What the tests of order books share."""

import warnings
from pathlib import Path

import carseq

CASES = Path(__file__).parent / "carseq" / "formats" / "books"
SAMPLES = Path(__file__).parent / "cases"
RATIOS = {"ratios": {"sunroof": "1/3", "tow bar": "1/3"}}


def read_noting(path, **settings):
    """The instance, and all its warnings as one text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        instance = carseq.read(path, **settings)
    return instance, "\n".join(str(warning.message) for warning in caught)


def cars(instance):
    """Each car in the order as given, such as `red 10`."""
    kinds = (instance.classes[c] for c in instance.given_order)
    return [f"{k.colour or '-'} {''.join(str(int(need)) for need in k.options)}" for k in kinds]


def picked(instance, rule=0):
    """The ids of the cars that a rule picks, sorted."""
    marks = instance.laid_rules[rule].picked[0]
    kinds = (kind for kind, is_picked in zip(instance.classes, marks, strict=True) if is_picked)
    return sorted(car for kind in kinds for car in kind.vehicles)


def class_of(instance, car):
    return next(kind for kind in instance.classes if car in kind.vehicles)

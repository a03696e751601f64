"""What the tests of order books share."""

import warnings
from pathlib import Path

import carseq

CASES = Path(__file__).parent / "carseq" / "formats" / "books"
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

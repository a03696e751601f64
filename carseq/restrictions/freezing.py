"""Frozen cars become the earlier cars of a smaller instance, so no solver needs to know of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import takewhile

import numpy as np

from carseq.cars import Car, Label
from carseq.model import Instance
from carseq.starts.first_sequence import with_demand


@dataclass(frozen=True)
class _FrozenCar(Car):
    """Unlike yesterday's cars, it has a class by which a rule may pick it."""

    label: Label = ""


def remainder(instance: Instance, frozen: np.ndarray, held_back: Sequence[int] = ()) -> Instance:
    """The problem of sequencing the other cars, with the frozen ones as its earlier cars. It lacks
    the cars of the classes `held_back` too."""
    left = instance.demand - np.bincount([*frozen, *held_back], minlength=len(instance.classes))
    kinds = (instance.classes[c] for c in frozen)
    built = [_FrozenCar(k.options, k.colour, k.features, k.label) for k in kinds]
    run = len(list(takewhile(lambda car: car.colour == built[-1].colour, reversed(built))))
    if run == len(built) and instance.colours[frozen[0]] == instance.previous_colour:
        run += instance.open_batch
    return with_demand(
        instance,
        left,
        places=instance.cars - len(frozen),
        previous=(*instance.previous, *built),
        open_batch=run if instance.batch_limit else 0,
        built=instance.built + len(frozen) if instance.has_rules or instance.shifts else 0,
    )

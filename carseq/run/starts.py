"""Where a run starts: a first valid order, or the problem left once some cars are frozen."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import takewhile

import numpy as np

from carseq.cars import Car, Label
from carseq.errors import InputError
from carseq.model import Instance
from carseq.paint import fewest_changes
from carseq.sequences import given_sequence


def first_order(instance: Instance) -> np.ndarray:
    """Each class spread evenly, within the colour plan that has the fewest changes."""
    due = np.concatenate([(np.arange(demand) + 0.5) / max(1, demand) for demand in instance.demand])
    cars = np.repeat(np.arange(len(instance.classes), dtype=np.int32), instance.demand)
    order = cars[np.argsort(due, kind="stable")]
    if instance.minds_colours:
        slots = np.argsort(fewest_changes(instance)[1], kind="stable")
        order[slots] = order[np.argsort(instance.colours[order], kind="stable")]
    return order


def start_for(
    instance: Instance, start: Sequence[Label] | None, is_needed: bool
) -> Sequence[Label] | None:
    """Cars can only be frozen, or held near their places, in some sequence."""
    if start is not None or not is_needed:
        return start
    if not instance.given_order:
        raise InputError("to freeze cars or limit their shifts, give their sequence as the start")
    return given_sequence(instance)


@dataclass(frozen=True)
class _FrozenCar(Car):
    """Unlike yesterday's cars, it has a class by which a rule may pick it."""

    label: Label = ""


def remainder(instance: Instance, frozen: np.ndarray) -> Instance:
    """The problem of ordering the other cars, with the frozen ones as its earlier cars."""
    left = instance.demand - np.bincount(frozen, minlength=len(instance.classes))
    kinds = (instance.classes[c] for c in frozen)
    built = [_FrozenCar(k.options, k.colour, k.features, k.label) for k in kinds]
    run = len(list(takewhile(lambda car: car.colour == built[-1].colour, reversed(built))))
    if run == len(built) and instance.colours[frozen[0]] == instance.previous_colour:
        run += instance.open_batch
    return replace(
        instance,
        classes=tuple(
            replace(kind, demand=demand, vehicles=())
            for kind, demand in zip(instance.classes, left.tolist(), strict=True)
        ),
        previous=(*instance.previous, *built),
        given_order=(),
        open_batch=run if instance.batch_limit else 0,
        built=instance.built + len(frozen) if instance.has_rules else 0,
    )

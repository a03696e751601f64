"""Where a run starts: a first valid order, or the problem left once some cars are frozen."""

from dataclasses import replace
from itertools import takewhile

import numpy as np

from carseq.model import Car, Instance
from carseq.paint import fewest_changes


def first_order(instance: Instance) -> np.ndarray:
    """Each class spread evenly, within the colour plan that has the fewest changes."""
    due = np.concatenate([(np.arange(demand) + 0.5) / max(1, demand) for demand in instance.demand])
    cars = np.repeat(np.arange(len(instance.classes), dtype=np.int32), instance.demand)
    order = cars[np.argsort(due, kind="stable")]
    if instance.minds_colours:
        slots = np.argsort(fewest_changes(instance)[1], kind="stable")
        order[slots] = order[np.argsort(instance.colours[order], kind="stable")]
    return order


def remainder(instance: Instance, frozen: np.ndarray) -> Instance:
    """The problem of ordering the other cars, with the frozen ones as its earlier cars."""
    left = instance.demand - np.bincount(frozen, minlength=len(instance.classes))
    built = [Car(instance.classes[c].options, instance.classes[c].colour) for c in frozen]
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
    )

"""A first valid sequence of a day, and which of its cars get a place on the line."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from carseq.cars import Label
from carseq.errors import InputError, quoted
from carseq.model import Instance
from carseq.paint import fewest_changes, surplus, within_batch_limit
from carseq.sequences import (
    backlog_of,
    gets_a_place,
    to_class_sequence,
    to_classes,
    with_kinds,
)
from carseq.starts.by_dates import sequence_by_dates
from carseq.terms.term import left_after


def first_sequence(instance: Instance) -> np.ndarray:
    """A sequence that keeps the batch limit, made without any search.

    If cars have dates, it goes by those. Otherwise each class is spread evenly, within the colour
    plan that has the fewest changes.
    """
    cars = _spread_evenly(instance)
    dated = sequence_by_dates(instance, cars)
    if dated is not None:
        return within_batch_limit(instance, dated[chosen_for_line(instance, dated)])
    sequence = cars[chosen_for_line(instance, cars)]
    if not instance.minds_colours:
        return sequence
    _, colour_plan = fewest_changes(instance, sequence)
    return with_kinds(sequence, kind_of=instance.colours, kinds=colour_plan)


def _spread_evenly(instance: Instance) -> np.ndarray:
    """All the cars. A class of 2 has them at a quarter and at three quarters of the list."""
    cars = np.repeat(np.arange(len(instance.classes), dtype=np.int32), instance.demand)
    rank_in_class = np.arange(len(cars)) - np.searchsorted(cars, cars)
    share_of_the_way = (rank_in_class + 0.5) / instance.demand[cars]
    return cars[np.argsort(share_of_the_way, kind="stable")]


def chosen_for_line(instance: Instance, cars: np.ndarray) -> np.ndarray:
    """For each car of a list of all the cars, whether it gets a place on the line.

    The cars that are chosen can keep the batch limit.
    """
    return gets_a_place(instance, cars, go_first=surplus(instance, cars))


def all_cars(instance: Instance, sequence: Sequence[Label]) -> np.ndarray:
    """The class index of every car: first those of a user's sequence, then any of the backlog."""
    if not instance.backlog:
        return to_class_sequence(instance, sequence)
    listed = to_classes(instance, sequence)
    cars = np.append(listed, backlog_of(instance, listed))
    if len(cars) > instance.orders:
        car_class = instance.classes[left_after(instance.demand, listed).argmin()]
        raise InputError(
            f"class {quoted(car_class.label)} appears more often than its demand, "
            f"{car_class.demand}"
        )
    return cars


def with_backlog_settled(instance: Instance, sequence: np.ndarray) -> Instance:
    """The day with only the sequence's cars, for an engine that cannot choose a backlog."""
    if not instance.backlog:
        return instance
    counts = np.bincount(sequence, minlength=len(instance.classes))
    return with_demand(instance, counts, places=None)


def with_demand(instance: Instance, demand: np.ndarray, **changes: Any) -> Instance:
    """The day with another demand, without vehicle ids, and with any other `changes` of fields.

    The classes keep their indices, so that a sequence means the same on both days.
    """
    classes = tuple(
        replace(car_class, demand=count, vehicles=())
        for car_class, count in zip(instance.classes, demand.tolist(), strict=True)
    )
    return replace(instance, classes=classes, given_order=(), **changes)

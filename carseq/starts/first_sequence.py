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
)
from carseq.starts.by_dates import sequence_by_dates
from carseq.terms.term import left_after


def first_sequence(instance: Instance) -> np.ndarray:
    """Each class spread evenly, within the colour plan that has the fewest changes. Dates come
    first."""
    cars = np.repeat(np.arange(len(instance.classes), dtype=np.int32), instance.demand)
    due = (np.arange(len(cars)) - np.searchsorted(cars, cars) + 0.5) / instance.demand[cars]
    sequence = cars[np.argsort(due, kind="stable")]
    if instance.calendar and (dated := sequence_by_dates(instance, sequence)) is not None:
        return within_batch_limit(instance, dated[chosen_for_line(instance, dated)])
    sequence = sequence[chosen_for_line(instance, sequence)]
    if instance.minds_colours:
        slots = np.argsort(fewest_changes(instance, sequence)[1], kind="stable")
        sequence[slots] = sequence[np.argsort(instance.colours[sequence], kind="stable")]
    return sequence


def chosen_for_line(instance: Instance, cars: np.ndarray) -> np.ndarray:
    """For a list of all the cars, which get a place. They can keep the batch limit."""
    return gets_a_place(instance, cars, surplus(instance, cars))


def all_cars(instance: Instance, sequence: Sequence[Label]) -> np.ndarray:
    """The classes of a start's cars. With a backlog it may lack some, and those follow."""
    if not instance.backlog:
        return to_class_sequence(instance, sequence)
    listed = to_classes(instance, sequence)
    cars = np.append(listed, backlog_of(instance, listed))
    if len(cars) > instance.orders:
        kind = instance.classes[left_after(instance.demand, listed).argmin()]
        raise InputError(
            f"class {quoted(kind.label)} appears more often than its demand, {kind.demand}"
        )
    return cars


def with_backlog_settled(instance: Instance, sequence: np.ndarray) -> Instance:
    """The day with only the order's cars, for an engine that cannot choose a backlog."""
    counts = np.bincount(sequence, minlength=len(instance.classes))
    return with_demand(instance, counts, places=None) if instance.backlog else instance


def with_demand(instance: Instance, demand: np.ndarray, **changes: Any) -> Instance:
    """The classes keep their indices, so that an order means the same in both."""
    pairs = zip(instance.classes, demand.tolist(), strict=True)
    classes = tuple(replace(kind, demand=count, vehicles=()) for kind, count in pairs)
    return replace(instance, classes=classes, given_order=(), **changes)

"""Between a *sequence* (the user's labels or vehicle ids) and an *order* (class indices).

Both hold only the cars on the line. What they lack of the demand is the backlog.
"""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from carseq.cars import Label, settle
from carseq.errors import InputError, quoted
from carseq.machine.foreign import plain
from carseq.model import Instance

RECENT_SEQUENCES = 3  # One plan is looked up by labels, by ids, and with its backlog.


class _Names:
    """An instance's ids and labels, worked out once: a page scores a long line at every drag."""

    def __init__(self, instance: Instance) -> None:
        kinds = list(enumerate(instance.classes))
        self.class_of_vehicle = {id_: c for c, kind in kinds for id_ in kind.vehicles}
        self.class_of_label = {str(kind.label): c for c, kind in kinds}
        self.text_labels = {kind.label for _, kind in kinds if isinstance(kind.label, str)}
        self.given: Sequence[Label] = ()  # `given_sequence` fills it in.
        self.recent: tuple[tuple[list[Label], np.ndarray], ...] = ()  # sequences and their classes

    @classmethod
    def of(cls, instance: Instance) -> "_Names":
        names = vars(instance).get("_names")
        if not names:
            names = cls(instance)
            settle(instance, _names=names)
        return names


def lists_vehicles(instance: Instance, sequence: Sequence[Label]) -> bool:
    """Whether a sequence is of vehicle ids, which are text, rather than class labels."""
    if not instance.names_vehicles or not all(issubclass(t, str) for t in set(map(type, sequence))):
        return False
    return not _Names.of(instance).text_labels.issuperset(sequence)


def with_ids_as_text(instance: Instance, sequence: Sequence[Label]) -> Sequence[Label]:
    """A table's column of ids often holds numbers. They are class labels only if they can be."""
    may_be_ids = set(map(type, sequence)) == {int} and len(set(sequence)) == len(sequence)
    if not (may_be_ids and instance.names_vehicles):
        return sequence
    texts, demand = list(map(str, sequence)), Counter({k.label: k.demand for k in instance.classes})
    are_ids = not _Names.of(instance).class_of_vehicle.keys().isdisjoint(texts)
    return texts if are_ids and Counter(sequence) - demand else sequence


def to_class_sequence(instance: Instance, sequence: Sequence[Label]) -> np.ndarray:
    """The class index of each car, provided that the sequence fills the line from the demand."""
    sequence = with_ids_as_text(instance, plain(sequence))
    classes = to_classes(instance, sequence)
    if lists_vehicles(instance, sequence) and len(classes) < instance.cars == instance.orders:
        lacking = _some(left_out(instance, sequence))
        raise InputError(f"{_shortfall(instance, classes)}: it lacks {lacking}")
    require_demand(instance, classes)
    return classes


def to_classes(instance: Instance, sequence: Sequence[Label]) -> np.ndarray:
    """The class index of each of any number of cars."""
    names, sequence = _Names.of(instance), list(sequence)
    for known, found in names.recent:
        if known == sequence:
            return found.copy()
    are_vehicles = lists_vehicles(instance, sequence)
    index = names.class_of_vehicle if are_vehicles else names.class_of_label
    classes = [index.get(str(item)) for item in sequence]
    if None in classes or (are_vehicles and len(set(sequence)) < len(sequence)):
        what, seen = "vehicle" if are_vehicles else "class", set[Label]()
        for position, item in enumerate(sequence, 1):
            if str(item) not in index:
                raise InputError(f"unknown {what} {quoted(item)} at position {position}")
            if are_vehicles and item in seen:
                raise InputError(f"vehicle {quoted(item)} is repeated at position {position}")
            seen.add(item)
    found = np.array(classes, np.int32)
    names.recent = ((sequence, found.copy()), *names.recent[: RECENT_SEQUENCES - 1])
    return found


def require_demand(instance: Instance, sequence: np.ndarray) -> None:
    counts = np.bincount(sequence, minlength=len(instance.classes))
    if instance.backlog and len(sequence) != instance.cars:
        raise InputError(_shortfall(instance, sequence))
    least = instance.demand * ~(instance.may_wait & bool(instance.backlog))
    for c in np.flatnonzero((counts < least) | (counts > instance.demand))[:1]:
        kind = instance.classes[c]
        if instance.backlog and counts[c] < kind.demand:
            name = _some(kind.vehicles) or f"class {quoted(kind.label)}"
            raise InputError(f"a car with a latest position is deferred: see {name}")
        cause = (
            f"class {quoted(kind.label)} appears {counts[c]} times, and its demand is {kind.demand}"
        )
        whole = len(sequence) == instance.cars
        raise InputError(cause if whole else f"{_shortfall(instance, sequence)}: {cause}")


def _shortfall(instance: Instance, sequence: np.ndarray) -> str:
    asked = "the line has {} places" if instance.backlog else "the demand is {}"
    return f"the sequence has {len(sequence)} cars, and {asked.format(instance.cars)}"


def backlog_of(instance: Instance, sequence: np.ndarray) -> np.ndarray:
    """The class index of each car that the order lacks."""
    left = instance.demand - np.bincount(sequence, minlength=len(instance.classes))
    return np.repeat(np.arange(len(left), dtype=np.int32), np.maximum(left, 0))


def left_out(instance: Instance, sequence: Sequence[Label]) -> list[Label]:
    """The vehicle ids, or else the class labels, of the cars that a sequence lacks."""
    if not lists_vehicles(instance, sequence):
        return to_labels(instance, backlog_of(instance, to_classes(instance, sequence)))
    placed = set(sequence)
    ordered = given_sequence(instance) or all_orders(instance)
    return [id_ for id_ in ordered if id_ not in placed]


def gets_a_place(
    instance: Instance, cars: np.ndarray, go_first: np.ndarray | int = 0
) -> np.ndarray:
    """For a list of all the cars, which stay on the line if the last that may wait do so."""
    turn = np.where(instance.may_wait[cars], np.arange(len(cars)) + len(cars) * go_first, -1)
    stays = np.ones(len(cars), bool)
    stays[np.argsort(turn, kind="stable")[instance.cars :]] = False
    return stays


def given_line(instance: Instance) -> np.ndarray:
    """The input's own order, as far as the line has places for it."""
    cars = np.array(instance.given_order, np.int32)
    return cars[gets_a_place(instance, cars)]


def _some(ids: Sequence[Label], most: int = 10) -> str:
    more = f" and {len(ids) - most:,} more" if len(ids) > most else ""
    return ", ".join(map(quoted, ids[:most])) + more


def to_labels(instance: Instance, sequence: np.ndarray) -> list[Label]:
    labels = [kind.label for kind in instance.classes]
    return [labels[c] for c in sequence.tolist()]


def to_vehicles(instance: Instance, sequence: np.ndarray, like: Sequence[Label] = ()) -> list[str]:
    """Vehicle ids for an order. Those of one class keep their order in `like`, or as given."""
    class_of = _Names.of(instance).class_of_vehicle
    queues: list[list[str]] = [[] for _ in instance.classes]
    for id_ in reversed(dict.fromkeys([*like, *class_of])):
        if id_ in class_of:
            queues[class_of[id_]].append(id_)
    return [queues[c].pop() for c in sequence.tolist()]


def all_orders(instance: Instance) -> list[Label]:
    """Each car's vehicle id, or else its class label, class by class."""
    return [car for kind in instance.classes for car in kind.vehicles or [kind.label] * kind.demand]


def given_sequence(instance: Instance) -> Sequence[Label]:
    names = _Names.of(instance)
    if not names.given:
        sequence = np.array(instance.given_order, np.int32)
        names.given = (to_vehicles if instance.names_vehicles else to_labels)(instance, sequence)
    return list(names.given)


def with_kinds(sequence: np.ndarray, kind_of: np.ndarray, kinds: np.ndarray) -> np.ndarray:
    """The order's cars, rearranged to have these kinds. Cars of one kind keep their order."""
    rearranged = np.empty_like(sequence)
    rearranged[np.argsort(kinds, kind="stable")] = sequence[
        np.argsort(kind_of[sequence], kind="stable")
    ]
    return rearranged

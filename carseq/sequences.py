"""Between the two forms of a sequence: the user's, and the solvers'.

A user's sequence is a list of class labels or of vehicle ids. A solver's is an array of indices
into `instance.classes`. Both hold only the cars on the line, and what they lack of the demand is
the backlog.
"""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from carseq.cars import Label, settle
from carseq.errors import InputError, quoted
from carseq.machine.foreign import plain
from carseq.model import Instance

# So many sequences are remembered with their classes. One plan is looked up in three forms: by
# labels, by ids, and with its backlog. Raising it only costs memory and comparisons.
RECENT_SEQUENCES = 3
IDS_LISTED = 10  # A message names so many vehicles, and only counts the rest.


class _Names:
    """An instance's ids and labels, worked out once: a page scores a long line at every drag."""

    def __init__(self, instance: Instance) -> None:
        self.class_of_vehicle: dict[str, int] = {}
        self.class_of_label: dict[str, int] = {}
        self.text_labels: set[str] = set()
        for index, car_class in enumerate(instance.classes):
            for vehicle in car_class.vehicles:
                self.class_of_vehicle[vehicle] = index
            self.class_of_label[str(car_class.label)] = index
            if isinstance(car_class.label, str):
                self.text_labels.add(car_class.label)
        self.given: Sequence[Label] = ()  # `given_sequence` fills it in.
        self.recent: tuple[tuple[list[Label], np.ndarray], ...] = ()  # sequences and their classes

    @classmethod
    def of(cls, instance: Instance) -> "_Names":
        """The instance's names, which are kept on the instance from the first call on."""
        names = vars(instance).get("_names")
        if not names:
            names = cls(instance)
            settle(instance, _names=names)
        return names


def lists_vehicles(instance: Instance, sequence: Sequence[Label]) -> bool:
    """Whether a sequence is of vehicle ids, which are text, rather than class labels."""
    if not instance.names_vehicles:
        return False
    item_types = set(map(type, sequence))
    if not all(issubclass(item_type, str) for item_type in item_types):
        return False
    return not _Names.of(instance).text_labels.issuperset(sequence)


def with_ids_as_text(instance: Instance, sequence: Sequence[Label]) -> Sequence[Label]:
    """The sequence with its numbers as text, if they are vehicle ids; else the same sequence.

    A table's column of ids often holds numbers. Numbers that could be class labels stay so.
    """
    may_be_ids = set(map(type, sequence)) == {int} and len(set(sequence)) == len(sequence)
    if not (may_be_ids and instance.names_vehicles):
        return sequence
    texts = list(map(str, sequence))
    has_known_ids = not _Names.of(instance).class_of_vehicle.keys().isdisjoint(texts)
    demand = Counter({car_class.label: car_class.demand for car_class in instance.classes})
    if has_known_ids and not Counter(sequence) <= demand:
        return texts
    return sequence


def to_class_sequence(instance: Instance, sequence: Sequence[Label]) -> np.ndarray:
    """The class index of each car, provided that the sequence fills the line from the demand."""
    sequence = with_ids_as_text(instance, plain(sequence))
    classes = to_classes(instance, sequence)
    lacks_cars = len(classes) < instance.cars and not instance.backlog
    if lacks_cars and lists_vehicles(instance, sequence):
        lacking = _some(left_out(instance, sequence))
        raise InputError(f"{_wrong_length(instance, classes)}: it lacks {lacking}")
    require_demand(instance, classes)
    return classes


def to_classes(instance: Instance, sequence: Sequence[Label]) -> np.ndarray:
    """The class index of each of any number of cars."""
    names = _Names.of(instance)
    sequence = list(sequence)
    for known, found in names.recent:
        if known == sequence:
            return found.copy()
    are_vehicles = lists_vehicles(instance, sequence)
    class_of = names.class_of_vehicle if are_vehicles else names.class_of_label
    classes = [class_of.get(str(item)) for item in sequence]
    repeats_a_vehicle = are_vehicles and len(set(sequence)) < len(sequence)
    if None in classes or repeats_a_vehicle:
        _refuse_first_bad_item(sequence, class_of, are_vehicles)
    found = np.array(classes, np.int32)
    names.recent = ((sequence, found.copy()), *names.recent[: RECENT_SEQUENCES - 1])
    return found


def _refuse_first_bad_item(
    sequence: Sequence[Label], class_of: dict[str, int], are_vehicles: bool
) -> None:
    """Raises an error for the first label or id that is unknown, or id that is repeated."""
    what = "vehicle" if are_vehicles else "class"
    seen: set[Label] = set()
    for position, item in enumerate(sequence, 1):
        if str(item) not in class_of:
            raise InputError(f"unknown {what} {quoted(item)} at position {position}")
        if are_vehicles and item in seen:
            raise InputError(f"vehicle {quoted(item)} is repeated at position {position}")
        seen.add(item)


def require_demand(instance: Instance, sequence: np.ndarray) -> None:
    """Refuses a sequence that does not hold just the day's cars, but for those that may wait."""
    counts = np.bincount(sequence, minlength=len(instance.classes))
    fewest = instance.demand
    if instance.backlog:
        if len(sequence) != instance.cars:
            raise InputError(_wrong_length(instance, sequence))
        fewest = np.where(instance.may_wait, 0, instance.demand)
    wrong_classes = np.flatnonzero((counts < fewest) | (counts > instance.demand))
    if not len(wrong_classes):
        return
    car_class = instance.classes[wrong_classes[0]]
    count = counts[wrong_classes[0]]
    name = f"class {quoted(car_class.label)}"
    if instance.backlog and count < car_class.demand:
        deferred = _some(car_class.vehicles) or name
        raise InputError(f"a car with a latest position is deferred: see {deferred}")
    cause = f"{name} appears {count} times, and its demand is {car_class.demand}"
    if len(sequence) != instance.cars:
        cause = f"{_wrong_length(instance, sequence)}: {cause}"
    raise InputError(cause)


def _wrong_length(instance: Instance, sequence: np.ndarray) -> str:
    if instance.backlog:
        return f"the sequence has {len(sequence)} cars, and the line has {instance.cars} places"
    return f"the sequence has {len(sequence)} cars, and the demand is {instance.cars}"


def backlog_of(instance: Instance, sequence: np.ndarray) -> np.ndarray:
    """The class index of each car that the sequence lacks."""
    left = instance.demand - np.bincount(sequence, minlength=len(instance.classes))
    return np.repeat(np.arange(len(left), dtype=np.int32), np.maximum(left, 0))


def left_out(instance: Instance, sequence: Sequence[Label]) -> list[Label]:
    """The vehicle ids, or else the class labels, of the cars that a sequence lacks."""
    if not lists_vehicles(instance, sequence):
        return to_labels(instance, backlog_of(instance, to_classes(instance, sequence)))
    placed = set(sequence)
    vehicles = given_sequence(instance) or all_orders(instance)
    return [vehicle for vehicle in vehicles if vehicle not in placed]


def gets_a_place(
    instance: Instance, cars: np.ndarray, go_first: np.ndarray | None = None
) -> np.ndarray:
    """For each car of a list of all the cars, whether it stays on the line.

    The backlog is filled from the end of the list, with cars that may wait. Any that `go_first`
    marks are sent there before the others.
    """
    # The places go to the cars with the lowest turns.
    turn = np.arange(len(cars))
    if go_first is not None:
        turn = np.where(go_first, turn + len(cars), turn)
    turn = np.where(instance.may_wait[cars], turn, -1)
    deferred = np.argsort(turn, kind="stable")[instance.cars :]
    stays = np.ones(len(cars), bool)
    stays[deferred] = False
    return stays


def given_line(instance: Instance) -> np.ndarray:
    """The input's own sequence as class indices, as far as the line has places for it."""
    cars = np.array(instance.given_order, np.int32)
    return cars[gets_a_place(instance, cars)]


def _some(ids: Sequence[Label]) -> str:
    """The first few ids, for a message."""
    text = ", ".join(map(quoted, ids[:IDS_LISTED]))
    if len(ids) > IDS_LISTED:
        text += f" and {len(ids) - IDS_LISTED:,} more"
    return text


def to_labels(instance: Instance, sequence: np.ndarray) -> list[Label]:
    """The class label of each car of a sequence of class indices."""
    labels = [car_class.label for car_class in instance.classes]
    return [labels[index] for index in sequence.tolist()]


def to_vehicles(instance: Instance, sequence: np.ndarray, like: Sequence[Label] = ()) -> list[str]:
    """A vehicle id for each car of a sequence of class indices.

    The vehicles of one class follow one another as they do in `like`. Any that `like` lacks come
    behind those, as their class lists them.
    """
    class_of = _Names.of(instance).class_of_vehicle
    vehicles = dict.fromkeys([*like, *class_of])
    stacks: list[list[str]] = [[] for _ in instance.classes]  # Each has its next vehicle on top.
    for vehicle in reversed(vehicles):
        if vehicle in class_of:
            stacks[class_of[vehicle]].append(vehicle)
    return [stacks[index].pop() for index in sequence.tolist()]


def all_orders(instance: Instance) -> list[Label]:
    """Each car's vehicle id, or else its class label, class by class."""
    orders: list[Label] = []
    for car_class in instance.classes:
        if car_class.vehicles:
            orders += car_class.vehicles
        else:
            orders += [car_class.label] * car_class.demand
    return orders


def given_sequence(instance: Instance) -> Sequence[Label]:
    """All cars as the input lists them, by vehicle id or else by label. Empty if it lists none."""
    names = _Names.of(instance)
    if not names.given:
        sequence = np.array(instance.given_order, np.int32)
        if instance.names_vehicles:
            names.given = to_vehicles(instance, sequence)
        else:
            names.given = to_labels(instance, sequence)
    return list(names.given)


def with_kinds(sequence: np.ndarray, kind_of: np.ndarray, kinds: np.ndarray) -> np.ndarray:
    """The sequence's cars, rearranged so that each position has the kind of car in `kinds`.

    A kind of car is a set of classes that a solver does not tell apart, and `kind_of` has each
    class's. The cars of one kind follow one another as they did before.
    """
    positions_by_kind = np.argsort(kinds, kind="stable")
    cars_by_kind = sequence[np.argsort(kind_of[sequence], kind="stable")]
    rearranged = np.empty_like(sequence)
    rearranged[positions_by_kind] = cars_by_kind
    return rearranged

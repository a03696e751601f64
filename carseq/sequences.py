"""Between a *sequence* (the user's labels or vehicle ids) and an *order* (class indices)."""

from collections.abc import Sequence

import numpy as np

from carseq.cars import Label
from carseq.errors import InputError, quoted
from carseq.model import Instance


def lists_vehicles(instance: Instance, sequence: Sequence[Label]) -> bool:
    """Whether a sequence is of vehicle ids, which are text, rather than class labels."""
    if not instance.names_vehicles or not all(isinstance(item, str) for item in sequence):
        return False
    return not set(sequence) <= {k.label for k in instance.classes if isinstance(k.label, str)}


def to_order(instance: Instance, sequence: Sequence[Label]) -> np.ndarray:
    """The class index of each car, provided that the sequence meets the demand exactly."""
    if lists_vehicles(instance, sequence):
        what = "vehicle"
        index = {id_: c for c, kind in enumerate(instance.classes) for id_ in kind.vehicles}
    else:
        what, index = "class", {str(kind.label): c for c, kind in enumerate(instance.classes)}
    order = np.empty(len(sequence), np.int32)
    seen: set[Label] = set()
    for position, item in enumerate(sequence):
        if str(item) not in index:
            raise InputError(f"unknown {what} {quoted(item)} at position {position + 1}")
        if what == "vehicle" and item in seen:
            raise InputError(f"vehicle {quoted(item)} is repeated at position {position + 1}")
        seen.add(item)
        order[position] = index[str(item)]
    if what == "vehicle" and (absent := [id_ for id_ in index if id_ not in seen]):
        raise InputError(f"{_shortfall(instance, order)}: it lacks {_some(absent)}")
    require_demand(instance, order)
    return order


def require_demand(instance: Instance, order: np.ndarray) -> None:
    counts = np.bincount(order, minlength=len(instance.classes))
    for kind, count in zip(instance.classes, counts, strict=True):
        if count != kind.demand:
            cause = (
                f"class {quoted(kind.label)} appears {count} times, and its demand is {kind.demand}"
            )
            whole = len(order) == instance.cars
            raise InputError(cause if whole else f"{_shortfall(instance, order)}: {cause}")


def _shortfall(instance: Instance, order: np.ndarray) -> str:
    return f"the sequence has {len(order)} cars, and the demand is {instance.cars}"


def _some(ids: Sequence[str], most: int = 10) -> str:
    more = f" and {len(ids) - most:,} more" if len(ids) > most else ""
    return ", ".join(map(quoted, ids[:most])) + more


def to_labels(instance: Instance, order: np.ndarray) -> list[Label]:
    labels = [kind.label for kind in instance.classes]
    return [labels[c] for c in order.tolist()]


def to_vehicles(instance: Instance, order: np.ndarray, like: Sequence[Label] = ()) -> list[str]:
    """Vehicle ids for an order. Those of one class keep their order in `like`, or as given."""
    rank = {id_: position for position, id_ in enumerate(like)}
    queues = [iter(sorted(k.vehicles, key=lambda id_: rank.get(id_, 0))) for k in instance.classes]
    return [next(queues[c]) for c in order.tolist()]


def given_sequence(instance: Instance) -> Sequence[Label]:
    order = np.array(instance.given_order)
    return to_vehicles(instance, order) if instance.names_vehicles else to_labels(instance, order)


def with_kinds(order: np.ndarray, kind_of: np.ndarray, kinds: np.ndarray) -> np.ndarray:
    """The order's cars, rearranged to have these kinds. Cars of one kind keep their order."""
    rearranged = np.empty_like(order)
    rearranged[np.argsort(kinds, kind="stable")] = order[np.argsort(kind_of[order], kind="stable")]
    return rearranged

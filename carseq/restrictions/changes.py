"""Which orders have come and gone since an earlier plan."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from carseq.cars import Label
from carseq.errors import InputError, quoted
from carseq.model import Instance
from carseq.sequences import all_orders, given_sequence, lists_vehicles


class Update(NamedTuple):
    """An earlier plan's cars that are still ordered, and then the `added` ones. For each one that
    was `dropped`, `holes` has the number of the others that stood before it."""

    sequence: list[Label]
    added: list[Label]
    dropped: list[Label]
    holes: Sequence[int] = ()


def updated(instance: Instance, plan: Sequence[Label], expects_changes: bool = False) -> Update:
    """Unless it `expects_changes`, only an input that lists its cars, as a book does, may have
    changed since its plan.

    The classes that we make of vehicles are numbered anew each time, and so cannot be matched.
    """
    is_all_built = bool(instance.past) and not plan
    is_matched = not instance.names_vehicles or is_all_built or lists_vehicles(instance, plan)
    if not (is_matched and (instance.given_order or expects_changes)):
        return Update(list(plan), [], [])
    ordered = given_sequence(instance) or all_orders(instance)
    left, kept, dropped = Counter(map(str, ordered)), list[Label](), list[Label]()
    holes = []
    for position, item in enumerate(plan, 1):
        if instance.names_vehicles and left.get(str(item)) == 0:
            raise InputError(f"vehicle {quoted(item)} is repeated at position {position}")
        if left.get(str(item)):
            left[str(item)] -= 1
            kept.append(item)
        else:
            dropped.append(item)
            holes.append(len(kept))
    if not kept and not instance.past:
        raise InputError("none of this plan's cars is among the orders")
    added = []
    for item in ordered:
        if left[str(item)]:
            left[str(item)] -= 1
            added.append(item)
    return Update(kept + added, added, dropped, holes)

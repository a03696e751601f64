"""Any sequence as a result that claims no bound, so that it can be shown and saved like one."""

from collections.abc import Sequence

from carseq import Instance, Result
from carseq.cars import Label
from carseq.scoring import as_given, order_costs
from carseq.sequences import to_labels, to_order, to_vehicles


def scored(instance: Instance, sequence: Sequence[Label], solver: str) -> Result:
    order, names = to_order(instance, sequence), instance.objectives
    costs, details = dict(zip(names, order_costs(instance, order), strict=True)), as_given(instance)
    vehicles = to_vehicles(instance, order, sequence) if instance.names_vehicles else None
    labels, bounds = to_labels(instance, order), dict.fromkeys(names, 0)
    return Result(instance, labels, costs, bounds, 0, solver, vehicles=vehicles, details=details)

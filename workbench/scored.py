"""Any sequence as a result that claims no bound, so that it can be shown and saved like one."""

from collections.abc import Sequence

from carseq import Instance, Result
from carseq.cars import Label
from carseq.scoring import as_given, sequence_costs
from carseq.sequences import to_class_sequence, to_labels, to_vehicles


def scored(instance: Instance, sequence: Sequence[Label], solver: str) -> Result:
    """Scores a sequence of vehicle ids or class labels. The result names `solver` as its maker."""
    classes = to_class_sequence(instance, sequence)
    costs = dict(zip(instance.objectives, sequence_costs(instance, classes), strict=True))
    bounds = dict.fromkeys(instance.objectives, 0)
    details = as_given(instance)
    vehicles = to_vehicles(instance, classes, sequence) if instance.names_vehicles else None
    labels = to_labels(instance, classes)
    return Result(instance, labels, costs, bounds, 0, solver, vehicles=vehicles, details=details)

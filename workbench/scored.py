"""Any sequence as a result that claims no bound, so that it can be shown and saved like one."""

from collections.abc import Sequence

from carseq import Instance, Result
from carseq.cars import Label
from carseq.scoring import as_given, sequence_costs
from carseq.sequences import to_class_sequence, to_labels, to_vehicles


def scored(instance: Instance, sequence: Sequence[Label], solver: str) -> Result:
    classes, names = to_class_sequence(instance, sequence), instance.objectives
    costs, details = (
        dict(zip(names, sequence_costs(instance, classes), strict=True)),
        as_given(instance),
    )
    vehicles = to_vehicles(instance, classes, sequence) if instance.names_vehicles else None
    labels, bounds = to_labels(instance, classes), dict.fromkeys(names, 0)
    return Result(instance, labels, costs, bounds, 0, solver, vehicles=vehicles, details=details)

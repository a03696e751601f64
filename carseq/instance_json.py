"""An instance as plain JSON, which a result and the certificate checker also use."""

from typing import Any

from carseq.model import Car, CarClass, Instance

INSTANCE_FORMAT = 1


def instance_to_json(instance: Instance) -> dict[str, Any]:
    def car(kind: Car | CarClass) -> dict[str, Any]:
        colour = {} if kind.colour is None else {"colour": kind.colour}
        return {"options": list(map(int, kind.options)), **colour}

    return {
        "format": INSTANCE_FORMAT,
        "name": instance.name,
        "rule": instance.rule,
        "objectives": list(instance.objectives),
        "batch_limit": instance.batch_limit,
        "open_batch": instance.open_batch,
        "options": [vars(option).copy() for option in instance.options],
        "classes": [
            {"label": kind.label, "demand": kind.demand, **car(kind)}
            | ({"vehicles": list(kind.vehicles)} if kind.vehicles else {})
            for kind in instance.classes
        ],
        "previous": list(map(car, instance.previous)),
        "given_order": list(instance.given_order),
    }

"""An instance as plain JSON, which a result and the certificate checker also use."""

from typing import Any

from carseq.cars import Car, CarClass
from carseq.model import Instance

# A file takes the lowest format that holds it, so that earlier releases open what they can.
PLAIN_FORMAT, FORMAT_WITH_RULES = 1, 2
_RULE_KEYS = ("name", "when", "rule", "positions", "priority")


def format_of(instance: Instance) -> int:
    featured = any(k.features for k in instance.classes) or any(
        c.features for c in instance.previous
    )
    return (
        FORMAT_WITH_RULES if instance.has_rules or featured or instance.features else PLAIN_FORMAT
    )


def instance_to_json(instance: Instance) -> dict[str, Any]:
    def car(kind: Car | CarClass) -> dict[str, Any]:
        colour = {} if kind.colour is None else {"colour": kind.colour}
        features = {"features": list(kind.features)} if kind.features else {}
        limits = {name: n for name in ("earliest", "latest") if (n := getattr(kind, name, None))}
        return {"options": list(map(int, kind.options)), **colour, **features, **limits}

    rules = {
        "rules": [{key: getattr(rule, key) for key in _RULE_KEYS} for rule in instance.rules],
        "features": list(instance.features),
        "built": instance.built,
    }
    return {
        "format": (number := format_of(instance)),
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
        **(rules if number == FORMAT_WITH_RULES else {}),
    }

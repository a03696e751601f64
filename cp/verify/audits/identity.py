"""Checking that an answer is for this instance."""

from typing import Any

from carseq.errors import InputError, quoted
from carseq.formats.jsonfile import member
from carseq.formats.native import instance_from_json
from carseq.instance_json import instance_to_json
from carseq.model import Instance
from cp.verify.audits.findings import Findings


def own_copy_of(instance: Instance, data: dict[str, Any], findings: Findings) -> Instance:
    """The answer's own copy of the instance. It may differ in what changes no cost, such as names,
    and the findings then say so."""
    if data.get("instance_hash", instance.fingerprint) != instance.fingerprint:
        raise InputError(f"it is the result of another instance, {quoted(data.get('instance'))}")
    if "problem" not in data:
        return instance
    problem = member(data, "problem", dict)
    own_copy = instance_from_json(problem)
    if (own_copy.fingerprint, own_copy.rule) != (instance.fingerprint, instance.rule):
        raise InputError("the problem that it holds is not this instance")
    is_different = {
        "other names for the options": own_copy.options != instance.options,
        "other words for the rules": own_copy.rules != instance.rules,
        "other hours for the shifts": own_copy.shifts != instance.shifts,
        "another order as given": instance.given_order not in ((), own_copy.given_order),
    }
    for what in filter(is_different.get, is_different):
        findings.unverified.append(f"the problem that it holds has {what}")
    ours = instance_to_json(instance)
    same = [key for key, value in ours.items() if key in problem and problem[key] == value]
    findings.list_others(ours | problem, same, "problem")
    return own_copy

"""A result's certificate in words: a sentence for each part of each objective's bound."""

from typing import Any

from carseq import Instance, Result
from carseq.errors import quoted
from carseq.proof import BATCH_LIMIT, COLOUR_CHANGES
from carseq.terms.objectives import COLOUR
from workbench.display.objectives import name_of, unit_of
from workbench.display.wording import amount
from workbench.display.words import counted, listed


def in_words(result: Result) -> list[str]:
    """How each part of the bound is proven."""
    sentences = []
    for objective, proof in result.certificate.get("objectives", {}).items():
        sentences += _of_objective(result, objective, proof)
    return sentences


def _of_objective(result: Result, objective: str, proof: dict[str, Any]) -> list[str]:
    instance = result.instance
    unit = unit_of(instance, objective).split()[-1]  # The last word leaves out the priority.
    sentences = [_of_group(instance, group, unit) for group in proof.get("groups", [])]
    sentences += [_of_joint_graph(result, objective, part) for part in proof.get("joint", [])]
    sentences += [_of_rules(part, unit) for part in proof.get("rules", [])]
    sentences += [_of_changes(instance, part, unit) for part in proof.get("changes", [])]
    for part in proof.get("transport", []):
        least = amount(result, objective, part["bound"])
        sentences.append(f"At least {least}, certified by prices on the shifts, quotas and parts.")
    if "colour_runs" in proof:
        changes = amount(result, objective, proof["colour_runs"])
        sentences.append(f"At least {changes}, certified by counting the batches.")
    if "cp_sat" in proof:
        name = name_of(instance, objective)
        sentences.append(f"At least {proof['cp_sat']} in {name}, on CP-SAT's word.")
    return sentences


def _of_group(instance: Instance, group: dict[str, Any], unit: str) -> str:
    """The bound on a group of options and rules."""
    if group["method"] != "counting":
        how = "prices on the state graph"
    elif "rules" in group:
        how = "counting the batches"
    else:
        how = "counting the room in the windows"
    members = _members(instance, group)
    if "kept" in group:
        members += f" with {_members(instance, group['kept'])} kept"
    return f"At least {counted(group['bound'], unit)} on {members}, certified by {how}."


def _members(instance: Instance, group: dict[str, Any]) -> str:
    """The names of the options and rules whose numbers a part of a certificate lists."""
    special = {COLOUR_CHANGES: "the colours", BATCH_LIMIT: "the batch limit"}
    names = [instance.options[option].name for option in sorted(group["options"])]
    for rule in group.get("rules", []):
        names.append(special[rule] if rule in special else instance.applied_rules[rule].name)
    return listed(list(dict.fromkeys(names)))


def _of_joint_graph(result: Result, objective: str, part: dict[str, Any]) -> str:
    """The bound on an objective's own options, given what the joint graph has of other ones."""
    instance = result.instance
    own = []
    given = []
    for option in part["options"]:
        if option in instance.options_of(objective):
            own.append(instance.options[option].name)
        else:
            given.append(instance.options[option].name)
    given += [instance.applied_rules[rule].name for rule in part["rules"]]
    if COLOUR in part["assumes"]:
        given.append("the colours")
    bound = amount(result, objective, part["bound"])
    if own:
        bound += f" on {listed(own)}"
    if given:
        bound += f", given {listed(given)}"
    how = "branching and prices" if "branches" in part else "prices"
    return f"At least {bound}, certified by {how} on the joint graph."


def _of_rules(part: dict[str, Any], unit: str) -> str:
    """The bound from rules that counting shows cannot be kept."""
    units = counted(part["bound"], "point" if unit == "point" else "broken unit")
    return f"At least {units}, certified by counting: {part['why']}."


def _of_changes(instance: Instance, part: dict[str, Any], unit: str) -> str:
    """The bound on a rule that counts changes between neighbours."""
    name = quoted(instance.applied_rules[part["rule"]].name)
    how = "prices on the joint graph" if "joint" in part else "counting its values"
    return f"At least {counted(part['bound'], unit)} for {name}, certified by {how}."

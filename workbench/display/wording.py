"""A result in words, for the terminal and the page alike."""

from collections import Counter
from collections.abc import Mapping
from itertools import takewhile
from typing import Any

from carseq import Instance, Result, Rule
from carseq.errors import quoted
from carseq.paint import last_batch
from carseq.proof import BATCH_LIMIT, COLOUR_CHANGES
from carseq.sequences import to_class_sequence
from carseq.terms.objectives import COLOUR, MUST, Objective
from workbench.display.objectives import name_of, short_unit_of, unit_of
from workbench.display.replanning import changes, moves, restrictions
from workbench.display.words import counted, listed


def amount(result: Result, objective: str, count: int) -> str:
    return counted(count, short_unit_of(result.instance, objective)).replace(",", "")


def headline(result: Result) -> str:
    costs = ", ".join(amount(result, name, cost) for name, cost in result.costs.items())
    status = result.status
    instance, replan = result.instance, moves.mending_of(result)
    if replan:
        stop = ", interrupted" if result.interrupted else ""
        return f"{instance.name}: {moves.in_brief(replan)}; {costs}{stop}"
    stated = restrictions.restrictions_of(result)
    if status == "stopped" and stated.get("is_best"):
        status = "optimal as restricted"
    elif status == "stopped" and len(result.costs) > 1:
        bounds = restrictions.bounds_within(result)
        proven = sum(cost == bounds[name] for name, cost in result.costs.items())
        status = f"{proven or 'none'} of {len(result.costs)} proven"
        if stated:
            status += " as restricted"
    if instance.backlog:
        costs += f", {instance.backlog} {'in the backlog' if instance.shifts else 'deferred'}"
    return f"{instance.name}: {costs}, {status}"


def subtitle(result: Result) -> str:
    cost = "cost" if len(result.costs) == 1 else "weighted cost"
    return (
        f"{counted(result.instance.cars, 'car')}, {result.objective} rule, {cost} {result.cost}, "
        f"lower bound {result.lower_bound}, {result.seconds:.1f} s"
    )


def unsearched(details: dict[str, Any]) -> list[str]:
    if details.get("searched") is not False:
        return []
    if details.get("failures"):
        return ["No search could run: this is only a first order."]
    return ["The run was too short to search: this is only a first order. Give it more --time."]


def verdict(result: Result) -> list[str]:
    """Whether zero conflicts is possible, and whether the cost is proven."""
    sentences = [*unsearched(result.details), *_musts(result)]
    replan = moves.mending_of(result)
    if replan:
        return [*sentences, *moves.verdict(replan), *changes.deferred(result), *midnight(result)]
    ratios = [o.name for o in result.instance.ranking.values() if _has_conflicts(o)]
    if ratios:
        sentences.append(_feasibility(result, ratios))
    sentences += [_optimality(result), *_within_restrictions(result)]
    sentences += _assumptions(result) + changes.deferred(result) + changes.since_the_start(result)
    return sentences + midnight(result)


def _within_restrictions(result: Result) -> list[str]:
    stated = restrictions.restrictions_of(result)
    if not restrictions.in_words(stated):
        return []
    given, bounds = f"With {restrictions.in_words(stated)}", restrictions.bounds_within(result)
    if stated.get("is_best") or bounds == result.costs:
        return [f"{given}, this is the best possible."]
    least = listed([amount(result, name, bound) for name, bound in bounds.items() if bound])
    if not least:
        return [f"{given}, it is the best plan that was found."]
    return [f"{given}, no plan is better than {least}."]


def _has_conflicts(objective: Objective) -> bool:
    """Late days are none, and the musts have a sentence of their own."""
    is_lateness = [term.rule and term.rule.is_ordinary_cost for term in objective.terms]
    return objective.may_be_zero and not (objective.is_must or all(is_lateness or [False]))


def _assumptions(result: Result) -> list[str]:
    sentences = []
    for objective, proof in result.certificate.get("objectives", {}).items():
        joints = [*proof.get("joint", []), *(c.get("joint") for c in proof.get("changes", []))]
        assumes = [joint["assumes"] for joint in joints if joint and joint["assumes"]]
        if assumes:
            earlier = listed([amount(result, name, most) for name, most in assumes[0].items()])
            sentences.append(
                f"The bound on {unit_of(result.instance, objective)}s is for plans with at most "
                f"{earlier}."
            )
    return sentences


def idle_rules(instance: Instance) -> list[tuple[Rule, str]]:
    """Those that have no bearing on the day, and why."""
    return [(laid.rule, laid.idle) for laid in instance.laid_rules if laid.idle]


def musts_kept(instance: Instance) -> list[str]:
    """For a plan that breaks none. A rule that does nothing is not counted as kept."""
    idle = [(rule, why) for rule, why in idle_rules(instance) if rule.priority == "must"]
    if not idle:
        return ["Every must rule is kept."]
    kept = sum(rule.priority == "must" for rule in instance.rules) - len(idle)
    others = f"The other {counted(kept, 'must rule')} {'is' if kept == 1 else 'are'} kept."
    sentences = [f"The rule {quoted(rule.name)} {why}." for rule, why in idle]
    limits = f"Every earliest and latest {'day' if instance.shifts else 'position'} is met."
    return sentences + [others] * bool(kept) + [limits] * instance.limits_positions


def midnight(result: Result) -> list[str]:
    """Speaks up if a run of one colour passes the batch limit only with yesterday's cars."""
    instance = result.instance
    colours = instance.colours[to_class_sequence(instance, result.sequence)].tolist()
    today = len(list(takewhile(instance.previous_colour.__eq__, colours)))
    run = last_batch(instance) + today
    if not (today and instance.batch_limit and run > instance.batch_limit):
        return []
    return [
        f"With yesterday's, {run} cars of colour {quoted(instance.previous[-1].colour)} follow one "
        "another. The batch limit counts today's only, unless you say --carry-batch."
    ]


def _musts(result: Result) -> list[str]:
    if MUST not in result.costs:
        return []
    if not result.costs[MUST]:
        return musts_kept(result.instance)
    proofs = result.certificate.get("objectives", {}).get(MUST, {}).get("rules", [])
    if result.bounds[MUST]:
        return ["No plan can keep every must rule.", *(f"{proof['why']}." for proof in proofs)]
    if restrictions.bounds_within(result)[MUST]:
        words = restrictions.in_words(restrictions.restrictions_of(result))
        return [f"With {words}, no plan can keep every must rule."]
    return ["This plan breaks must rules. Whether another can keep them all is not known."]


def _feasibility(result: Result, ratios: list[str]) -> str:
    if not any(result.costs[name] for name in ratios):
        return "Zero conflicts is possible: this sequence overloads no station."
    clash = result.details.get("clash", {})
    names = clash.get("options") or result.details.get("impossible_options")
    if names:
        ratio = {option.name: option.ratio for option in result.instance.options}
        options = listed(
            [f"{name} ({ratio.get(name)})" for name in sorted(names, key=list(ratio).index)]
        )
        return f"Zero conflicts is impossible: {options} {_why_not(result, len(names), clash)}."
    proofs = result.certificate.get("objectives", {})
    for rules in (rules for name in ratios for rules in proofs.get(name, {}).get("rules", [])):
        return f"Zero conflicts is impossible: {rules['why']}."
    if result.instance.objectives[0] in ratios and result.bounds[ratios[0]]:
        return "Zero conflicts is impossible."
    return "Whether zero conflicts is possible is not known."


def _why_not(result: Result, options: int, clash: dict[str, Any]) -> str:
    if not clash:
        return "cannot be met even by itself" if options == 1 else "cannot be met together"
    circumstance = {
        "batch_limit": f"under the batch limit of {result.instance.batch_limit}",
        "previous": "after yesterday's cars",
    }[clash["with"]]
    if clash["possible_without"]:
        return f"can be met {'by itself' if options == 1 else 'together'}, but not {circumstance}"
    return f"cannot be met{' together' * (options > 1)}, at least not {circumstance}"


def _optimality(result: Result) -> str:
    if result.status != "optimal" and len(result.costs) > 1:
        name = next(name for name, cost in result.costs.items() if cost > result.bounds[name])
        least = amount(result, name, result.bounds[name])
        return f"The plan is not proven best: there may be one with as few as {least}."
    if result.status != "optimal":
        gap = f"the optimum lies between {result.lower_bound} and {result.cost}"
        return f"The cost is not proven minimal: {gap}."
    if not result.cost:
        return "The cost is proven minimal, since nothing costs less than zero."
    return f"The cost is proven minimal: the lower bound {proof_kind(result)}."


def proof_kind(result: Result) -> str:
    proofs = result.certificate.get("objectives", {}).values()
    if any("cp_sat" in proof for proof in proofs):
        return "rests on CP-SAT's word"
    return "has a certificate that the check command can verify"


def credits(result: Result) -> list[str]:
    """Which job found what, and when."""
    sentences = []
    for kind, what in (("cost", "Best sequence"), ("bound", "Bound")):
        events = [event for event in result.history if event.kind == kind]
        if events:
            sources = Counter(event.source for event in events[kind == "cost" :])
            tally = ", ".join(f"{source} {count}" for source, count in sources.most_common())
            improvements = f" (improvements: {tally})" if sources.total() > 1 else ""
            sentences.append(
                f"{what}: {events[-1].source}, at {events[-1].seconds:.2f} s{improvements}."
            )
    return sentences


def objective_rows(result: Result) -> tuple[list[str], list[list[object]]]:
    """The headers and the rows of the table of costs and bounds."""
    replan, bounds = moves.mending_of(result), restrictions.bounds_within(result)
    columns: dict[str, Mapping[str, object]] = {}
    if replan:
        columns |= {"before": replan["costs_before"], "after": result.costs}
    else:
        if "given_costs" in result.details:
            columns["as given"] = result.details["given_costs"]
        columns["planned"] = result.costs
    columns["lower bound"] = result.bounds
    if restrictions.in_words(restrictions.restrictions_of(result)):
        columns["as restricted"] = bounds
    if not replan:
        gaps = {name: cost - bounds[name] for name, cost in result.costs.items()}
        columns["gap"] = gaps
        columns["proven"] = {name: "no" if gap else "yes" for name, gap in gaps.items()}
    rows: list[list[object]] = [
        [short_unit_of(result.instance, name) + "s", *(column[name] for column in columns.values())]
        for name in result.costs
    ]
    return ["objective", *columns], rows


def _named(instance: Instance, group: dict[str, Any]) -> str:
    """The options and rules whose numbers a part of a certificate lists."""
    special = {COLOUR_CHANGES: "the colours", BATCH_LIMIT: "the batch limit"}
    names = [instance.options[j].name for j in sorted(group["options"])]
    names += [special.get(k) or instance.applied_rules[k].name for k in group.get("rules", [])]
    return listed(list(dict.fromkeys(names)))


def proofs(result: Result) -> list[str]:
    """How each part of the bound is proven."""
    sentences, names = [], [option.name for option in result.instance.options]
    for objective, proof in result.certificate.get("objectives", {}).items():
        unit = unit_of(result.instance, objective).split()[-1]
        for group in proof.get("groups", []):
            how = (
                ("counting the batches" if "rules" in group else "counting the room in the windows")
                if group["method"] == "counting"
                else "prices on the state graph"
            )
            on = f"on {_named(result.instance, group)}"
            if "kept" in group:
                on += f" with {_named(result.instance, group['kept'])} kept"
            sentences.append(f"At least {counted(group['bound'], unit)} {on}, certified by {how}.")
        for joint in proof.get("joint", []):
            own = [names[j] for j in joint["options"] if j in result.instance.options_of(objective)]
            others = [names[j] for j in joint["options"] if names[j] not in own]
            others += [result.instance.applied_rules[k].name for k in joint["rules"]]
            others += ["the colours"] * (COLOUR in joint["assumes"])
            what = amount(result, objective, joint["bound"]) + f" on {listed(own)}" * bool(own)
            beside = f", given {listed(others)}" * bool(others)
            how = "branching and prices" if "branches" in joint else "prices"
            sentences.append(f"At least {what}{beside}, certified by {how} on the joint graph.")
        for rules in proof.get("rules", []):
            units = counted(rules["bound"], "point" if unit == "point" else "broken unit")
            sentences.append(f"At least {units}, certified by counting: {rules['why']}.")
        for part in proof.get("changes", []):
            name = quoted(result.instance.applied_rules[part["rule"]].name)
            how = "prices on the joint graph" if "joint" in part else "counting its values"
            sentences.append(
                f"At least {counted(part['bound'], unit)} for {name}, certified by {how}."
            )
        if "colour_runs" in proof:
            changes = amount(result, objective, proof["colour_runs"])
            sentences.append(f"At least {changes}, certified by counting the batches.")
        if "cp_sat" in proof:
            sentences.append(
                f"At least {proof['cp_sat']} in {name_of(result.instance, objective)}, on CP-SAT's "
                "word."
            )
    return sentences

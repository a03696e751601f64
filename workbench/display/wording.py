"""A result in words, for the terminal and the page alike."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

from carseq import Instance, Result, Rule
from carseq.errors import Finding, Remedy, quoted
from carseq.paint import last_batch
from carseq.sequences import to_class_sequence
from carseq.terms.objectives import EMPTY, MUST, Objective
from workbench.display.objectives import short_unit_of, unit_of
from workbench.display.replanning import changes, morning, moves, restrictions
from workbench.display.words import counted, listed


def amount(result: Result, objective: str, count: int) -> str:
    """A cost with its objective's unit, such as "1200 conflicts". It has no comma between
    thousands, since commas part the costs in a headline."""
    return counted(count, short_unit_of(result.instance, objective)).replace(",", "")


def headline(result: Result) -> str:
    """The instance's name, the cost in each objective, and how much of that is proven."""
    instance = result.instance
    costs = ", ".join(amount(result, name, cost) for name, cost in result.costs.items())
    replan = moves.mending_of(result)
    if replan:
        stop = ", interrupted" if result.interrupted else ""
        return f"{instance.name}: {moves.in_brief(replan)}; {costs}{stop}"
    if instance.backlog:
        costs += f", {instance.backlog} {'in the backlog' if instance.shifts else 'deferred'}"
    return f"{instance.name}: {costs}, {_status(result)}"


def _status(result: Result) -> str:
    """The result's status or, where that is only "stopped", what is proven all the same."""
    if result.status != "stopped":
        return result.status
    stated = restrictions.restrictions_of(result)
    if stated.get("is_best"):
        return "optimal as restricted"
    if len(result.costs) <= 1:
        return result.status
    bounds = restrictions.bounds_within(result)
    proven = [name for name, cost in result.costs.items() if cost == bounds[name]]
    status = f"{len(proven) or 'none'} of {len(result.costs)} proven"
    return f"{status} as restricted" if stated else status


def subtitle(result: Result) -> str:
    """The size of the day, its counting rule, the cost and the bound, and the time that it took."""
    cost = "cost" if len(result.costs) == 1 else "weighted cost"
    return (
        f"{counted(result.instance.cars, 'car')}, {result.objective} rule, {cost} {result.cost}, "
        f"lower bound {result.lower_bound}, {result.seconds:.1f} s"
    )


def unsearched(details: dict[str, Any]) -> list[str]:
    """A warning if the `details` of an answer say that no search ran, and otherwise nothing."""
    if details.get("searched") is not False:
        return []
    if details.get("failures"):
        return ["No search could run: this is only a first sequence."]
    what = "The run was too short to search: this is only a first sequence."
    return [Finding(what, " Give it more --time.")]


def verdict(result: Result) -> list[str]:
    """Whether zero conflicts is possible, whether the cost is proven, and what is deferred."""
    sentences = [*unsearched(result.details), *morning.past(result.instance), *_musts(result)]
    sentences += morning.empty_places(result)
    replan = moves.mending_of(result)
    if replan:
        sentences += moves.verdict(result, replan)
        sentences += morning.day_changes(replan)
        sentences += changes.deferred(result)
    else:
        objectives = result.instance.ranking.values()
        with_conflicts = [objective.name for objective in objectives if _has_conflicts(objective)]
        if with_conflicts:
            sentences.append(_feasibility(result, with_conflicts))
        sentences.append(_optimality(result))
        sentences += _within_restrictions(result)
        sentences += _assumptions(result)
        sentences += changes.deferred(result)
        sentences += changes.since_the_start(result)
    return sentences + batch_across_days(result)


def _within_restrictions(result: Result) -> list[str]:
    """What is proven under the result's restrictions, if it has any."""
    stated = restrictions.restrictions_of(result)
    words = restrictions.in_words(stated)
    if not words:
        return []
    bounds = restrictions.bounds_within(result)
    if stated.get("is_best") or bounds == result.costs:
        return [f"With {words}, this is the best possible."]
    least = listed([amount(result, name, bound) for name, bound in bounds.items() if bound])
    if not least:
        return [f"With {words}, it is the best plan that was found."]
    return [f"With {words}, no plan is better than {least}."]


def _has_conflicts(objective: Objective) -> bool:
    """Whether "zero conflicts" says anything of this objective.

    The musts and the empty places have sentences of their own. An objective that has only ordinary
    costs, such as late days, has no conflicts.
    """
    if objective.name in (MUST, EMPTY) or not objective.may_be_zero:
        return False
    if not objective.terms:
        return True
    return not all(term.rule and term.rule.is_ordinary_cost for term in objective.terms)


def _assumptions(result: Result) -> list[str]:
    """A sentence for each bound that holds only while earlier objectives cost no more."""
    sentences = []
    for objective, proof in result.certificate.get("objectives", {}).items():
        joint_parts = list(proof.get("joint", []))
        joint_parts += [part.get("joint") for part in proof.get("changes", [])]
        assumed = [part["assumes"] for part in joint_parts if part and part["assumes"]]
        if assumed:
            earlier = listed([amount(result, name, most) for name, most in assumed[0].items()])
            unit = unit_of(result.instance, objective)
            sentences.append(f"The bound on {unit}s is for plans with at most {earlier}.")
    return sentences


def idle_rules(instance: Instance) -> list[tuple[Rule, str]]:
    """The rules that have no bearing on the day, each with the reason."""
    return [(laid.rule, laid.idle) for laid in instance.laid_rules if laid.idle]


def musts_kept(instance: Instance) -> list[str]:
    """What to say of a plan that breaks no must rule. An idle rule is not counted as kept."""
    idle = [(rule, why) for rule, why in idle_rules(instance) if rule.priority == "must"]
    of_parts = ["No car is built before its parts have come."] if instance.parts else []
    if not idle:
        return ["Every must rule is kept.", *of_parts]
    sentences = [f"The rule {quoted(rule.name)} {why}." for rule, why in idle]
    musts = [rule for rule in instance.rules if rule.priority == "must"]
    kept = len(musts) - len(idle)
    if kept:
        verb = "is" if kept == 1 else "are"
        sentences.append(f"The other {counted(kept, 'must rule')} {verb} kept.")
    if instance.limits_positions:
        limit = "day" if instance.shifts else "position"
        sentences.append(f"Every earliest and latest {limit} is met.")
    return sentences + of_parts


def batch_across_days(result: Result) -> list[str]:
    """A warning if a run of one colour passes the batch limit only with yesterday's cars."""
    instance = result.instance
    colours = instance.colours[to_class_sequence(instance, result.line)].tolist()
    today = 0  # This counts the first cars, which go on with yesterday's last colour.
    while today < len(colours) and colours[today] == instance.previous_colour:
        today += 1
    run = last_batch(instance) + today
    if not (today and instance.batch_limit and run > instance.batch_limit):
        return []
    what = (
        f"With yesterday's, {run} cars of colour {quoted(instance.previous[-1].colour)} follow one "
        "another. The batch limit counts today's only"
    )
    return [Finding(what, ", unless you say {}.", Remedy("--carry-batch"))]


def _musts(result: Result) -> list[str]:
    """Whether the must rules are kept and, if they are not, whether any plan could keep them."""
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


def _feasibility(result: Result, objectives: list[str]) -> str:
    """Whether these objectives can all be without a conflict and, if they cannot, the best reason
    known."""
    if not any(_conflicts_in(result, name) for name in objectives):
        return "Zero conflicts is possible: this sequence overloads no station."
    clash = result.details.get("clash", {})
    names = clash.get("options") or result.details.get("impossible_options")
    if names:
        options = _with_ratios(result.instance, names)
        return f"Zero conflicts is impossible: {options} {_why_not(result, len(names), clash)}."
    # A bound on an objective that also counts late days may be on those alone.
    ranking = result.instance.ranking
    objectives = [name for name in objectives if not ranking[name].has_ordinary_costs]
    proofs = result.certificate.get("objectives", {})
    for name in objectives:
        rule_proofs = proofs.get(name, {}).get("rules")
        if rule_proofs:
            return f"Zero conflicts is impossible: {rule_proofs[0]['why']}."
    if result.instance.objectives[0] in objectives and result.bounds[objectives[0]]:
        return "Zero conflicts is impossible."
    if any(result.bounds[name] for name in objectives):
        return "Zero conflicts is impossible without a loss in an earlier objective."
    return "Whether zero conflicts is possible is not known."


def _conflicts_in(result: Result, name: str) -> int:
    """An objective's cost without its changes and late days."""
    objective = result.instance.ranking[name]
    if not objective.has_ordinary_costs:
        return result.costs[name]
    sequence = to_class_sequence(result.instance, result.line)
    terms = [term for term in objective.terms if not (term.rule and term.rule.is_ordinary_cost)]
    return sum(term.units(sequence) for term in terms)


def _with_ratios(instance: Instance, names: list[str]) -> str:
    """Lists these options as the instance does, each with its ratio."""
    ratios = {option.name: option.ratio for option in instance.options}
    names = sorted(names, key=list(ratios).index)
    return listed([f"{name} ({ratios[name]})" for name in names])


def _why_not(result: Result, options: int, clash: dict[str, Any]) -> str:
    """The words that follow the names of so many options which cannot be met. A `clash` says what
    else stands in their way: the batch limit, or yesterday's cars."""
    if not clash:
        return "cannot be met even by itself" if options == 1 else "cannot be met together"
    circumstances = {
        "batch_limit": f"under the batch limit of {result.instance.batch_limit}",
        "previous": "after yesterday's cars",
    }
    circumstance = circumstances[clash["with"]]
    if clash["possible_without"]:
        how = "by itself" if options == 1 else "together"
        return f"can be met {how}, but not {circumstance}"
    if options == 1:
        return f"cannot be met, at least not {circumstance}"
    return f"cannot be met together, at least not {circumstance}"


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
    return f"The cost is proven minimal: the lower bound {_basis_of_bound(result)}."


def _basis_of_bound(result: Result) -> str:
    proofs = result.certificate.get("objectives", {}).values()
    if any("cp_sat" in proof for proof in proofs):
        return "rests on CP-SAT's word"
    return "has a certificate that the check command can verify"


def credits(result: Result) -> list[str]:
    """Which job found the best sequence and the best bound, and when."""
    sentences = []
    for event_kind, what in (("cost", "Best sequence"), ("bound", "Bound")):
        events = [event for event in result.history if event.kind == event_kind]
        if not events:
            continue
        sentence = f"{what}: {events[-1].source}, at {events[-1].seconds:.2f} s"
        # The first sequence improves on nothing.
        improvements = events[1:] if event_kind == "cost" else events
        if len(improvements) > 1:
            sources = Counter(event.source for event in improvements)
            tally = ", ".join(f"{source} {count}" for source, count in sources.most_common())
            sentence += f" (improvements: {tally})"
        sentences.append(f"{sentence}.")
    return sentences


def objective_rows(result: Result) -> tuple[list[str], list[list[object]]]:
    """The headers and the rows of the table of costs and bounds."""
    replan = moves.mending_of(result)
    bounds = restrictions.bounds_within(result)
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
    rows: list[list[object]] = []
    for name in result.costs:
        figures = [column[name] for column in columns.values()]
        rows.append([f"{short_unit_of(result.instance, name)}s", *figures])
    return ["objective", *columns], rows

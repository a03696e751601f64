"""The `check` command: it rescores a sequence or a saved answer, and verifies what that claims."""

import json
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import click

import cp
import hybrid
from carseq import InputError, Instance, Result, conflicts
from carseq.cars import Label
from carseq.clocks.wall import WALL
from carseq.errors import located
from carseq.formats.plans.claims import Claim
from carseq.mornings.progress import left_of
from carseq.restrictions.old_plan import OldPlan
from carseq.scoring import sequence_breaches
from carseq.sequences import to_class_sequence
from workbench import outputs
from workbench.compilation import ensure_compiled, hybrid_groups
from workbench.display import what_if, wording
from workbench.display.objectives import name_of
from workbench.display.replanning import changes, morning
from workbench.display.tables import rules, shifts, side_by_side
from workbench.display.tables.stations import show_conflicts
from workbench.display.terminal import say, show_table
from workbench.display.words import counted, saved_as
from workbench.exit_status import FAILED
from workbench.inputs import Input, Inputs
from workbench.scored import scored

# These attributes of a verdict are the keys of the JSON that the command prints.
_VERDICT_KEYS = (
    "valid",
    "faults",
    "cost",
    "costs",
    "lower_bound",
    "certified_bound",
    "certified",
    "verified_bound",
    "verified",
    "optimal",
    "unverified",
    "unchecked",
)


def run_check(
    name: str,
    file: Path,
    inputs: Inputs,
    seconds: float,
    strict: bool,
    start: Path | None,
    out: Sequence[Path],
    as_json: bool,
    quiet: bool,
) -> int:
    """Checks what `file` claims of the instance, and returns the exit status."""
    saved = inputs.as_saved(name, file)
    earlier = inputs.with_plan(saved, start) if start else None
    source = _without_its_past(inputs, saved, earlier)
    inputs.tell(source.book)
    assert source.claim
    sequence, claimed = source.claim
    outputs.require_usable(out, [*source.files, file, start or file])
    counting_rule = inputs.settings["rule"]
    if claimed and counting_rule and claimed.get("objective", counting_rule) != counting_rule:
        fault = f"it is a result under the {claimed['objective']} rule, not under {counting_rule}"
        verdict = cp.Verdict(source.instance, [fault])
    else:
        verdict = cp.check(source.instance, claimed or sequence, seconds, scout=_scout(quiet))

    if not verdict.valid:
        if as_json:
            click.echo(json.dumps(_verdict_json(verdict)))
        else:
            say(f"FAILED: {file}: {'; '.join(verdict.faults)}", "bold red")
        return FAILED
    status = FAILED if strict and not verdict.verified else 0
    if verdict.deferral:
        _conclude_what_if(verdict, file, out, as_json)
        return status

    checked = _as_result(verdict, sequence, claimed)
    written, saving_status = outputs.save_all(out, partial(outputs.save, checked, book=source.book))
    compared = _beside(checked, earlier) if earlier else None
    if as_json:
        facts = _verdict_json(verdict) | _plan_json(checked)
        if compared:
            facts["since_start"] = compared
        click.echo(json.dumps(facts))
    else:
        _show_verdict(verdict, quiet)
        _show_plan(checked, quiet, written)
        if compared:
            side_by_side.show_comparison(checked.instance, compared)
    return saving_status or status


def _without_its_past(inputs: Inputs, saved: Input, earlier: Input | None) -> Input:
    """The past is what the flags say of the `earlier` plan, or else of the claim's own. Without
    flags, a whole result needs no help, since it states its past in full."""
    assert saved.claim
    is_whole_result = "problem" in (saved.claim.result or {})
    if earlier and inputs.states_a_past:
        return replace(saved, instance=inputs.this_morning(earlier).instance)
    if is_whole_result and not inputs.states_a_past:
        return saved
    source = inputs.this_morning(saved)
    assert source.claim
    if source is saved or is_whole_result:
        return source
    # The plan's past may have grown, so all that it still claims is the rest of its line.
    line = source.claim.sequence
    built = {car.id for car in source.instance.past.cars} if source.instance.past else set()
    deferred = [car for car in source.claim.deferred if car not in built]
    return replace(source, claim=Claim.of_plan(line, deferred))


def _beside(checked: Result, earlier: Input) -> dict[str, Any]:
    """How the checked plan differs from the earlier one."""
    assert earlier.claim
    old_plan = left_of(OldPlan.of(earlier.claim.sequence), earlier.instance, checked.instance)
    with located(earlier.plan):
        return side_by_side.comparison(checked, old_plan)


def _conclude_what_if(verdict: cp.Verdict, file: Path, out: Sequence[Path], as_json: bool) -> None:
    """Prints the verdict on a valid answer of `what-if`."""
    if out:
        raise InputError(
            "this is an answer of what-if: for its plan, give what-if --out", file=file
        )
    if as_json:
        click.echo(json.dumps(_verdict_json(verdict) | {"defer": verdict.deferral}))
        return
    first, *others = what_if.checked(verdict)
    say(first, "bold green")
    for sentence in others:
        say(sentence)


def _as_result(verdict: cp.Verdict, sequence: list[Label], claim: dict[str, Any] | None) -> Result:
    """The sequence as a result, which keeps the claim's bounds only if all of the claim is
    verified."""
    instance = verdict.instance
    sequence = OldPlan.of(sequence).with_empty_places(instance.empty_names)
    result = scored(instance, sequence, "check")
    bounds = result.bounds
    certificate = result.certificate
    details: dict[str, Any] = {}
    if claim and verdict.verified and isinstance(claim.get("bounds"), dict):
        bounds = bounds | claim["bounds"]
        certificate = claim.get("certificate") or {}
        if "defer" in claim:
            details["defer"] = claim["defer"]
    details |= result.details
    if instance.has_rules:
        breaches = sequence_breaches(instance, to_class_sequence(instance, sequence))
        details["broken_rules"] = [breach.to_json() for breach in breaches]
    return replace(result, bounds=bounds, certificate=certificate, details=details)


def _plan_json(result: Result) -> dict[str, object]:
    """Where the plan overloads a station or breaks a rule, what it defers, and what is late."""
    facts: dict[str, object] = {"conflicts": _conflicts_json(result)}
    if result.instance.has_rules:
        facts["broken_rules"] = _broken_rules_json(result)
    if result.deferred:
        facts["deferred"] = result.deferred
    if result.instance.shifts:
        facts["shifts"] = result.shifts
        facts["late"] = result.late
        facts["why"] = result.why
    if result.empty:
        facts["empty"] = result.empty
    return facts


def _conflicts_json(result: Result) -> list[dict[str, object]]:
    """Each overloaded window, with its positions counted from 1."""
    instance = result.instance
    windows = []
    for conflict in conflicts(instance, result.line):
        option = instance.options[conflict.option]
        windows.append(
            {
                "option": option.name,
                "first": max(0, conflict.start) + 1,
                "last": min(instance.cars, conflict.start + option.window),
                "load": conflict.load,
                "cost": conflict.cost,
            }
        )
    return windows


def _broken_rules_json(result: Result) -> list[dict[str, object]]:
    """Each breach of a rule, with the names of the cars to blame."""
    cars = result.line
    breaches = []
    for breach in result.details["broken_rules"]:
        blamed = [cars[position - 1] for position in breach["blamed"]]
        breaches.append(breach | {"cars": blamed})
    return breaches


def _verdict_json(verdict: cp.Verdict) -> dict[str, object]:
    facts = {name: getattr(verdict, name) for name in _VERDICT_KEYS}
    return {
        "format": 1,
        "instance": verdict.instance.name,
        "objective": verdict.instance.rule,
        **facts,
    }


def _show_verdict(verdict: cp.Verdict, quiet: bool) -> None:
    instance = verdict.instance
    figures = f"cost {verdict.cost} ({instance.rule} rule)"
    musts = [objective for objective in instance.ranking.values() if objective.is_must]
    broken = sum(verdict.costs[objective.name] for objective in musts)
    if broken:
        units = counted(broken, "unit")
        say(
            f"{instance.name}: all cars are there, but must rules are broken by {units}; {figures}",
            "bold red",
        )
    else:
        say(f"{instance.name}: valid sequence, {figures}", "bold green")
    if len(verdict.costs) > 1 and not quiet:
        rows = [(name_of(instance, name), cost) for name, cost in verdict.costs.items()]
        show_table(["objective", "cost"], rows)
    say(_bound_in_words(verdict))
    if verdict.optimal:
        say("The bound meets the cost, so the sequence is optimal.")
    for claim in verdict.unverified:
        say(f"Not verified: {claim}.", "yellow")
    if verdict.unchecked and not quiet:
        say(f"Unchecked, since they only describe the run: {', '.join(verdict.unchecked)}.", "dim")


def _bound_in_words(verdict: cp.Verdict) -> str:
    bound = verdict.lower_bound
    if bound is None:
        return "It claims no lower bound."
    if verdict.certified:
        return f"The lower bound of {bound} is certified: recomputed in exact integers."
    fate = "is confirmed by a new search" if verdict.verified_bound == bound else "is not verified"
    return f"The lower bound of {bound} {fate}; the certificate gives {verdict.certified_bound}."


def _show_plan(result: Result, quiet: bool, written: Sequence[Path]) -> None:
    for sentence in [*morning.past(result.instance), *morning.empty_places(result)]:
        say(sentence)
    for sentence in changes.deferred(result):
        say(sentence, "yellow")
    if not quiet:
        shifts.show_week(result)
        show_conflicts(result)
        rules.show_broken(result.instance, result.line)
    for sentence in wording.batch_across_days(result):
        say(sentence, "yellow")
    if written:
        say(saved_as(written))


def _scout(quiet: bool) -> Callable[..., Result]:
    """The solver that `cp.check` tries first, to find a sequence that refutes a claim.

    It is the hybrid. Its kernels are compiled only if some claim needs a search, and off the clock.
    """

    def solve(instance: Instance, **keywords: Any) -> Result:
        with WALL.paused():
            ensure_compiled(hybrid_groups(instance), quiet)
        return hybrid.solve(instance, **keywords)

    return solve

"""`check`."""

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
from carseq.scoring import sequence_breaches
from carseq.sequences import to_class_sequence
from workbench import outputs
from workbench.compilation import ensure_compiled, hybrid_groups
from workbench.display import what_if, wording
from workbench.display.objectives import name_of
from workbench.display.replanning import changes
from workbench.display.tables import rules, shifts
from workbench.display.tables.stations import show_conflicts
from workbench.display.terminal import say, show_table
from workbench.display.words import counted, saved_as
from workbench.exit_status import FAILED
from workbench.inputs import Inputs
from workbench.scored import scored


def run_check(
    name: str,
    file: Path,
    inputs: Inputs,
    seconds: float,
    strict: bool,
    out: Sequence[Path],
    as_json: bool,
    quiet: bool,
) -> int:
    source = inputs.open(name, file)
    assert source.claim
    sequence, result = source.claim
    outputs.require_usable(out, [*source.files, file])
    rule = inputs.settings["rule"]
    if result and rule and result.get("objective", rule) != rule:
        fault = f"it is a result under the {result['objective']} rule, not under {rule}"
        verdict = cp.Verdict(source.instance, [fault])
    else:
        verdict = cp.check(source.instance, result or sequence, seconds, scout=_scout(quiet))
    if not verdict.valid:
        if as_json:
            click.echo(json.dumps(_as_json(verdict)))
        else:
            say(f"FAILED: {file}: {'; '.join(verdict.faults)}", "bold red")
        return FAILED
    if verdict.deferral:
        return _conclude_what_if(verdict, file, out, as_json) or FAILED * (
            strict and not verdict.verified
        )
    checked = _as_result(verdict, sequence, result)
    written, trouble = outputs.save_all(out, partial(outputs.save, checked, book=source.book))
    if as_json:
        deferred = {"deferred": checked.deferred} if checked.deferred else {}
        week = {"shifts": checked.shifts, "late": checked.late} if checked.instance.shifts else {}
        click.echo(json.dumps(_as_json(verdict) | _places(checked) | deferred | week))
    else:
        _show(verdict, quiet)
        for sentence in changes.deferred(checked):
            say(sentence, "yellow")
        if not quiet:
            shifts.show_week(checked)
            show_conflicts(checked)
            rules.show_broken(checked.instance, checked.vehicles or checked.sequence)
        for sentence in wording.midnight(checked):
            say(sentence, "yellow")
        if written:
            say(saved_as(written))
    return trouble or (FAILED if strict and not verdict.verified else 0)


def _conclude_what_if(verdict: cp.Verdict, file: Path, out: Sequence[Path], as_json: bool) -> int:
    if out:
        raise InputError(
            "this is an answer of what-if: for its plan, give what-if --out", file=file
        )
    if as_json:
        click.echo(json.dumps(_as_json(verdict) | {"defer": verdict.deferral}))
        return 0
    first, *others = what_if.checked(verdict)
    say(first, "bold green")
    for sentence in others:
        say(sentence)
    return 0


def _as_result(verdict: cp.Verdict, sequence: list[Label], claim: dict[str, Any] | None) -> Result:
    """It keeps the claim's bounds only if all that it claims is verified."""
    instance, result = verdict.instance, scored(verdict.instance, sequence, "check")
    bounds, certificate = result.bounds, result.certificate
    details: dict[str, Any] = {}
    if claim and verdict.verified and isinstance(claim.get("bounds"), dict):
        details |= {"defer": claim["defer"]} if "defer" in claim else {}
        bounds, certificate = bounds | claim["bounds"], claim.get("certificate") or {}
    details |= result.details
    if instance.has_rules:
        breaches = sequence_breaches(instance, to_class_sequence(instance, sequence))
        details["broken_rules"] = [breach.to_json() for breach in breaches]
    return replace(result, bounds=bounds, certificate=certificate, details=details)


def _places(result: Result) -> dict[str, object]:
    """Each overloaded window and broken rule, with positions from 1 and the cars to blame."""
    instance, cars = result.instance, result.vehicles or result.sequence
    windows = [
        {
            "option": (option := instance.options[conflict.option]).name,
            "first": max(0, conflict.start) + 1,
            "last": min(instance.cars, conflict.start + option.window),
            "load": conflict.load,
            "cost": conflict.cost,
        }
        for conflict in conflicts(instance, result.sequence)
    ]
    if not instance.has_rules:
        return {"conflicts": windows}
    breaches = result.details["broken_rules"]
    named = [breach | {"cars": [cars[p - 1] for p in breach["blamed"]]} for breach in breaches]
    return {"conflicts": windows, "broken_rules": named}


def _as_json(verdict: cp.Verdict) -> dict[str, object]:
    names: tuple[str, ...] = (
        "valid",
        "faults",
        "cost",
        "costs",
        "lower_bound",
        "certified_bound",
        "certified",
    )
    names += ("verified_bound", "verified", "optimal", "unverified", "unchecked")
    facts = {name: getattr(verdict, name) for name in names}
    return {
        "format": 1,
        "instance": verdict.instance.name,
        "objective": verdict.instance.rule,
        **facts,
    }


def _show(verdict: cp.Verdict, quiet: bool) -> None:
    instance, bound = verdict.instance, verdict.lower_bound
    figures = f"cost {verdict.cost} ({instance.rule} rule)"
    broken = sum(verdict.costs[o.name] for o in instance.ranking.values() if o.is_must)
    if broken:
        units = counted(broken, "unit")
        say(
            f"{instance.name}: all cars are there, but must rules are broken by {units}; {figures}",
            "bold red",
        )
    else:
        say(f"{instance.name}: valid sequence, {figures}", "bold green")
    if len(verdict.costs) > 1 and not quiet:
        show_table(
            ["objective", "cost"], ((name_of(instance, n), c) for n, c in verdict.costs.items())
        )
    if bound is None:
        say("It claims no lower bound.")
    elif verdict.certified:
        say(f"The lower bound of {bound} is certified: recomputed in exact integers.")
    else:
        fate = (
            "is confirmed by a new search" if verdict.verified_bound == bound else "is not verified"
        )
        say(f"The lower bound of {bound} {fate}; the certificate gives {verdict.certified_bound}.")
    if verdict.optimal:
        say("The bound meets the cost, so the sequence is optimal.")
    for claim in verdict.unverified:
        say(f"Not verified: {claim}.", "yellow")
    if verdict.unchecked and not quiet:
        say(f"Unchecked, since they only describe the run: {', '.join(verdict.unchecked)}.", "dim")


def _scout(quiet: bool) -> Callable[..., Result]:
    """The hybrid, whose kernels are compiled only if some claim needs a search."""

    def solve(instance: Instance, **keywords: Any) -> Result:
        WALL.pause()
        try:
            ensure_compiled(hybrid_groups(instance), quiet)
        finally:
            WALL.resume()
        return hybrid.solve(instance, **keywords)

    return solve

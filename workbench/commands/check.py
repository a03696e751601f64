"""`check`."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

import cp
import hybrid
from carseq import Instance, Result, broken_rules
from carseq.model import MUST
from carseq.run.deadline import clock
from workbench.commands.options import FILE, input_options, json_flag, quiet_flag, time_option
from workbench.compilation import ensure_compiled, hybrid_groups
from workbench.display import rules
from workbench.display.terminal import say, show_table
from workbench.display.wording import OBJECTIVE_NAMES, counted
from workbench.exit_status import FAILED
from workbench.inputs import Inputs


@click.command()
@click.argument("name", metavar="INSTANCE")
@click.argument("file", type=FILE)
@time_option("For searching again where a claim has no certificate.", default=10)
@click.option("--strict", is_flag=True, help="Fail if a claim is left not verified.")
@json_flag
@quiet_flag
@input_options
def check(
    name: str, file: Path, inputs: Inputs, seconds: float, strict: bool, as_json: bool, quiet: bool
) -> int:
    """Rescore the sequence or result in FILE, and verify what it claims.

    The exit status is 1 if a claim fails.
    """
    source = inputs.open(name, file)
    assert source.claim
    sequence, result = source.claim
    rule = inputs.settings["rule"]
    if result and rule and result.get("objective", rule) != rule:
        fault = f"it is a result under the {result['objective']} rule, not under {rule}"
        verdict = cp.Verdict(source.instance, [fault])
    else:
        verdict = cp.check(source.instance, result or sequence, seconds, scout=_scout(quiet))
    breaches = broken_rules(verdict.instance, sequence) if verdict.valid else []
    if as_json:
        broken = (
            {"broken_rules": [b._asdict() for b in breaches]} if source.instance.has_rules else {}
        )
        click.echo(json.dumps(_as_json(verdict) | broken))
    elif verdict.valid:
        _show(verdict, quiet)
        rules.show_broken(verdict.instance, sequence, quiet)
    else:
        say(f"FAILED: {file}: {'; '.join(verdict.faults)}", "bold red")
    return 0 if (verdict.verified if strict else verdict.valid) else FAILED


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
    if broken := verdict.costs.get(MUST):
        units = counted(broken, "unit")
        say(
            f"{instance.name}: all cars are there, but must rules are broken by {units}; {figures}",
            "bold red",
        )
    else:
        say(f"{instance.name}: valid sequence, {figures}", "bold green")
    if len(verdict.costs) > 1 and not quiet:
        show_table(
            ["objective", "cost"], ((OBJECTIVE_NAMES[n], c) for n, c in verdict.costs.items())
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
        clock.pause()
        try:
            ensure_compiled(hybrid_groups(instance), quiet)
        finally:
            clock.resume()
        return hybrid.solve(instance, **keywords)

    return solve

"""`check`."""

import json
from pathlib import Path

import click

import cp
from workbench.commands.options import FILE, input_options, json_flag, quiet_flag
from workbench.display.terminal import say, show_table
from workbench.display.wording import OBJECTIVE_NAMES
from workbench.inputs import Inputs


@click.command()
@click.argument("name", metavar="INSTANCE")
@click.argument("file", type=FILE)
@json_flag
@quiet_flag
@input_options
def check(name: str, file: Path, inputs: Inputs, as_json: bool, quiet: bool) -> int:
    """Rescore the sequence or result in FILE, and verify its bound.

    The exit status is 1 if a claim fails.
    """
    source = inputs.open(name)
    sequence, result = source.claim(file)
    rule = inputs.settings["rule"]
    if result and rule and result.get("objective", rule) != rule:
        fault = f"it is a result under the {result['objective']} rule, not under {rule}"
        verdict = cp.Verdict(source.instance, [fault])
    else:
        verdict = cp.check(source.instance, result or sequence)
    if as_json:
        click.echo(json.dumps(_as_json(verdict)))
    elif verdict.valid:
        _show(verdict, quiet)
    else:
        say(f"FAILED: {file}: {'; '.join(verdict.faults)}", "bold red")
    return 0 if verdict.valid else 1


def _as_json(verdict: cp.Verdict) -> dict[str, object]:
    names = ("valid", "faults", "cost", "costs", "lower_bound", "certified_bound", "certified")
    facts = {name: getattr(verdict, name) for name in names}
    return {
        "format": 1,
        "instance": verdict.instance.name,
        "objective": verdict.instance.rule,
        **facts,
    }


def _show(verdict: cp.Verdict, quiet: bool) -> None:
    instance, bound = verdict.instance, verdict.lower_bound
    say(
        f"{instance.name}: valid sequence, cost {verdict.cost} ({instance.rule} rule)", "bold green"
    )
    if len(verdict.costs) > 1 and not quiet:
        show_table(
            ["objective", "cost"], ((OBJECTIVE_NAMES[n], c) for n, c in verdict.costs.items())
        )
    if bound is None:
        say("It claims no lower bound.")
        return
    if verdict.certified:
        say(f"The lower bound of {bound} is certified: recomputed in exact integers.")
    else:
        say(
            f"The lower bound of {bound} rests on CP-SAT's word; "
            f"the certificate alone gives {verdict.certified_bound}."
        )
    if bound == verdict.cost:
        say("The bound meets the cost, so the sequence is optimal.")

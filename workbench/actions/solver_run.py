"""What every solving command does around its solver: read, compile, watch, save and answer."""

import json
import time
from collections.abc import Callable, Sequence
from dataclasses import fields, replace
from functools import partial
from pathlib import Path
from typing import Any

import click

import hybrid
from carseq import Instance, Result
from carseq.formats.plans.claims import Claim
from carseq.paint import require_feasible_batches
from carseq.restrictions.restrictions import Restrictions
from workbench import outputs
from workbench.actions.watching import Answer, Saver, watched
from workbench.display.answer import show_answer
from workbench.display.progress import progress_display
from workbench.display.tables import rules
from workbench.display.terminal import complain
from workbench.exit_status import FAILED, INTERRUPTED
from workbench.inputs import Input

# At most this share of --time is set aside for writing the files. If it is raised, a short run
# searches less, and ends on time more often.
MOST_RESERVED = 0.25


def run_solver(
    solver: Callable[..., Result],
    kernels: Sequence[str],
    source: Input,
    *,
    seconds: float,
    out: Sequence[Path],
    as_json: bool,
    quiet: bool,
    resumes: bool = True,
    fallback_solver: Callable[..., Result] | None = None,
    **arguments: Any,
) -> int:
    """Runs a solver with its `arguments`, saves and prints its result, and returns the exit status.

    If the command `resumes`, `--out` may replace the result that `--start` names. If Ctrl-C stops
    the solver before it has any answer, the `fallback_solver`, or else the hybrid, gives a first
    sequence.
    """
    instance = source.instance
    # A shorter line, or one with empty places, may keep what the whole line cannot.
    has_one_line = not (arguments.get("defer") or instance.allows_empty_places)
    if has_one_line:
        require_feasible_batches(instance)
    counts_moves = "worth" in arguments or arguments.get("max_moves") is not None
    start = source.start(counts_moves)
    sequence = start.sequence if start else None
    protected = list(source.files)
    if source.plan and not (resumes and _is_result_of(start, instance)):
        protected.append(source.plan)
    outputs.require_usable(out, protected)
    if has_one_line:
        for sentence in rules.impossible(instance):
            complain("warning", sentence)
    search = partial(
        solver, instance, time_limit=time_left(seconds, out), start=sequence, **arguments
    )

    def fallback() -> Result:
        solve = fallback_solver or hybrid.solve
        result = solve(instance, time_limit=0, start=sequence, **restrictions_among(arguments))
        return replace(result, solver=str(click.get_current_context().command.name))

    save = partial(outputs.save, book=source.book)
    saver: Saver[Result] = Saver(out, save)
    result = watched(search, kernels, saver, progress_display, quiet, fallback)
    written, saving_status = outputs.save_all(saver.paths, partial(save, result))
    search_status = report_failures(result)
    if as_json:
        click.echo(json.dumps(result.to_json()))
    else:
        show_answer(result, quiet, written)
    return saving_status or search_status


def _is_result_of(start: Claim | None, instance: Instance) -> bool:
    """Whether a start is a saved result of this very instance."""
    if not start or not start.result:
        return False
    return start.result.get("instance_hash") == instance.fingerprint


def restrictions_among(flags: dict[str, Any]) -> dict[str, Any]:
    """The flags of a command that restrict its answer, such as `freeze` and `pins`."""
    return {field.name: flags[field.name] for field in fields(Restrictions) if field.name in flags}


def time_left(seconds: float, out: Sequence[Path]) -> float:
    """What is left of `--time` for the search, after the reading so far and the writing to come.

    A large book is still searched for as long as it took to read. A repeatable run gets all of the
    time, since the real clock must make no difference to it.
    """
    context = click.get_current_context()
    if context.params.get("repeatable"):
        return seconds
    started = context.obj or time.monotonic()  # `workbench.app` passes the start of the process.
    spent = time.monotonic() - started
    writing = sum(outputs.SECONDS_TO_WRITE.get(outputs.extension_of(path), 0) for path in out)
    reserved = min(writing, MOST_RESERVED * seconds)
    least = min(spent, seconds)
    return max(seconds - spent - reserved, least)


def report_failures(result: Answer) -> int:
    """Tells the user of any job that failed in the search, and returns the exit status."""
    failures = list(dict.fromkeys(result.details.get("failures", [])))
    if failures and result.details.get("searched") is False:
        complain("error", f"no search could run, so this is only a first sequence: {failures[0]}")
        return FAILED
    for failure in failures:
        complain("warning", f"a job failed, and the run went on without it: {failure}")
    return INTERRUPTED if result.interrupted else 0

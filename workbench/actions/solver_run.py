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
from carseq import Result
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

MOST_RESERVED = 0.25  # of the time, for writing the files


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
    at_once: Callable[..., Result] | None = None,
    **arguments: Any,
) -> int:
    """Returns the exit status. If the command `resumes`, `--out` may replace a `--start` result.

    If Ctrl-C stops the solver before it has any answer, `at_once` or else the hybrid gives a first
    one.
    """
    instance = source.instance
    defers = arguments.get("defer")
    if not defers:
        require_feasible_batches(instance)
    counts_moves = "worth" in arguments or arguments.get("max_moves") is not None
    sequence, saved = source.start(counts_moves) or (None, None)
    is_checkpoint = resumes and saved and saved.get("instance_hash") == instance.fingerprint
    starts = [source.plan] if source.plan and not is_checkpoint else []
    outputs.require_usable(out, source.files + starts)
    if not defers:
        for sentence in rules.impossible(instance):
            complain("warning", sentence)
    search = partial(
        solver, instance, time_limit=time_left(seconds, out), start=sequence, **arguments
    )

    def stand_in() -> Result:
        limits = restrictions_among(arguments)
        result = (at_once or hybrid.solve)(instance, time_limit=0, start=sequence, **limits)
        return replace(result, solver=str(click.get_current_context().command.name))

    saver: Saver[Result] = Saver(out, partial(outputs.save, book=source.book))
    result = watched(search, kernels, saver, progress_display, quiet, stand_in)
    written, trouble = outputs.save_all(
        saver.paths, partial(outputs.save, result, book=source.book)
    )
    status = report_failures(result)
    if as_json:
        click.echo(json.dumps(result.to_json()))
    else:
        show_answer(result, quiet, written)
    return trouble or status


def restrictions_among(flags: dict[str, Any]) -> dict[str, Any]:
    """Those of a command's flags that restrict its answer."""
    return {field.name: flags[field.name] for field in fields(Restrictions) if field.name in flags}


def time_left(seconds: float, out: Sequence[Path]) -> float:
    """Of `--time`, after the reading so far and the writing to come. A large book is still searched
    for as long as it took to read. Neither may make a difference to a repeatable run."""
    if click.get_current_context().params.get("repeatable"):
        return seconds
    spent = time.monotonic() - (click.get_current_context().obj or time.monotonic())
    reserve = sum(outputs.SECONDS_TO_WRITE.get(outputs.kind_of(path), 0) for path in out)
    return max(seconds - spent - min(reserve, MOST_RESERVED * seconds), min(spent, seconds))


def report_failures(result: Answer) -> int:
    """Returns the exit status."""
    failures = list(dict.fromkeys(result.details.get("failures", [])))
    if failures and result.details.get("searched") is False:
        complain("error", f"no search could run, so this is only a first order: {failures[0]}")
        return FAILED
    for failure in failures:
        complain("warning", f"a job failed, and the run went on without it: {failure}")
    return INTERRUPTED if result.interrupted else 0

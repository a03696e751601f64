"""The `what-if` command: it asks which deferrals or loosenings would remove the conflicts."""

import json
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import click

import hybrid
from carseq import InputError
from carseq.formats import native
from carseq.formats.output import write_atomically
from carseq.paint import require_feasible_batches
from hybrid import WhatIf
from workbench import outputs
from workbench.actions.solver_run import report_failures, time_left
from workbench.actions.watching import Saver, watched
from workbench.compilation import deferring_groups, restricted_groups
from workbench.display import what_if, wording
from workbench.display.answer import show_sequence
from workbench.display.progress import status_line
from workbench.display.terminal import say, show_table
from workbench.display.words import saved_as
from workbench.inputs import Input, Inputs


def run_what_if(
    name: str,
    inputs: Inputs,
    start: Path | None,
    out: Sequence[Path],
    as_json: bool,
    quiet: bool,
    **flags: Any,
) -> int:
    """Searches, saves and prints the answer, and returns the exit status."""
    source = inputs.open(name, start)
    if not source.instance.allows_empty_places:
        require_feasible_batches(source.instance)
    outputs.require_usable(out, [*source.files, start] if start else source.files)
    answer = _ask(source, out, quiet, **flags)
    written, saving_status = outputs.save_all(out, partial(_save, answer, source=source))
    search_status = report_failures(answer)
    if as_json:
        click.echo(json.dumps(answer.to_json()))
    else:
        _show(answer, quiet, written)
    return saving_status or search_status


def _ask(source: Input, out: Sequence[Path], quiet: bool, seconds: float, **flags: Any) -> WhatIf:
    day = source.instance
    ask = partial(hybrid.what_if, day, start=source.start_sequence(flags), **flags)
    search = partial(ask, time_left(seconds, out), in_full=bool(out))
    fallback = partial(ask, 0)  # With no time, it gives a first answer at once.
    saver = Saver(out, partial(_save, source=source))
    kernels = restricted_groups(day, flags, has_start=bool(source.plan)) + deferring_groups(day)
    return watched(search, kernels, saver, status_line, quiet, fallback)


def _save(answer: WhatIf, path: Path, source: Input) -> Path:
    """JSON and pictures hold the whole answer. Any other format holds the shorter line's plan."""
    extension = outputs.extension_of(path)
    if extension == ".json":
        return write_atomically(path, native.dumps(answer.to_json()))
    if extension in outputs.PICTURES:
        return write_atomically(path, outputs.load_reports().render_what_if(answer, extension))
    if not answer.line:
        raise InputError("there is no line without a conflict to save", file=path)
    return outputs.save(answer.line, path, source.book)


def _show(answer: WhatIf, quiet: bool, written: Sequence[Path]) -> None:
    say(what_if.headline(answer), "bold green" if answer.is_proven else "bold yellow")
    say(" ".join([*wording.unsearched(answer.details), what_if.subtitle(answer)]), "dim")
    if quiet:
        return
    say()
    for sentence in what_if.verdict(answer):
        say(sentence)
    if answer.levers:
        say()
        show_table(*what_if.lever_rows(answer), left=range(5))
    if answer.line and (answer.cars or written):
        say()
        show_sequence(answer.line, written)
    elif written:
        say(saved_as(written))

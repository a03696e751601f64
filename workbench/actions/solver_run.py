"""What every solving command does around its solver: read, compile, watch, save and answer."""

import json
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, Generic, TypeVar

import click

import hybrid
from carseq import Result, SearchError
from carseq.paint import require_feasible_batches
from carseq.run.deadline import Deadline
from workbench import outputs
from workbench.compilation import ensure_compiled
from workbench.display.answer import show_answer
from workbench.display.progress import progress_display
from workbench.display.tables import rules
from workbench.display.terminal import complain
from workbench.exit_status import FAILED, INTERRUPTED
from workbench.inputs import Input

Answer = TypeVar("Answer")
FIRST_SAVE_SECONDS, SECONDS_BETWEEN_SAVES = 0.05, 0.5
SAVING_SHARE = 0.1  # of the time, at most, however slow a file is to write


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
    first_answer: Callable[[], Result] | None = None,
    **arguments: Any,
) -> int:
    """Returns the exit status. If the command `resumes`, `--out` may replace a `--start` result.

    `first_answer` stands in for a solver that Ctrl-C stopped before it had any.
    """
    instance = source.instance
    if not (defers := arguments.get("defer")):
        require_feasible_batches(instance)
    sequence, saved = source.start() or (None, None)
    is_checkpoint = resumes and saved and saved.get("instance_hash") == instance.fingerprint
    starts = [source.plan] if source.plan and not is_checkpoint else []
    outputs.require_usable(out, source.files + starts)
    for sentence in [] if defers else rules.impossible(instance):
        complain("warning", sentence)
    context, time_limit = click.get_current_context(), time_left(seconds, out)
    latest: Result | None = None
    with closing(Saver(out, partial(outputs.save, book=source.book))) as saver:
        try:
            ensure_compiled(kernels, quiet)
            with progress_display(quiet) as display:

                def on_progress(result: Result) -> None:
                    nonlocal latest
                    saver.offer(latest := result)
                    display(result)

                arguments |= {"start": sequence, "on_progress": on_progress}
                result = solver(instance, time_limit=time_limit, **arguments)
                signal.signal(signal.SIGINT, signal.SIG_IGN)  # a second must not lose the answer
        except (
            KeyboardInterrupt
        ):  # before the solver had an incumbent of its own, or after it let go
            signal.signal(signal.SIGINT, signal.SIG_IGN)
            limits = {
                name: arguments[name]
                for name in ("freeze", "max_shift", "defer")
                if name in arguments
            }
            result = (
                latest or (first_answer or partial(hybrid.solve, instance, 0, sequence, **limits))()
            )
            result = replace(result, solver=str(context.command.name), interrupted=True)
        except SearchError as error:
            if (result := error.answer) is None:
                raise
    written, trouble = outputs.save_all(
        saver.paths, partial(outputs.save, result, book=source.book)
    )
    status = report_failures(result)
    if as_json:
        click.echo(json.dumps(result.to_json()))
    else:
        show_answer(result, quiet, written)
    return trouble or status


def time_left(seconds: float, out: Sequence[Path]) -> float:
    """Of `--time`, after the reading so far and the writing to come. Neither may make a difference
    to a repeatable run."""
    if click.get_current_context().params.get("repeatable"):
        return seconds
    spent = time.monotonic() - (click.get_current_context().obj or time.monotonic())
    reserve = sum(outputs.SECONDS_TO_WRITE.get(outputs.kind_of(path), 0) for path in out)
    return max(seconds - spent - min(reserve, seconds / 2), 0)


def report_failures(result: Result | hybrid.Front | hybrid.WhatIf) -> int:
    """Returns the exit status."""
    failures = list(dict.fromkeys(result.details.get("failures", [])))
    if failures and result.details.get("searched") is False:
        complain("error", f"no search could run, so this is only a first order: {failures[0]}")
        return FAILED
    for failure in failures:
        complain("warning", f"a job failed, and the run went on without it: {failure}")
    return INTERRUPTED if result.interrupted else 0


class Saver(Generic[Answer]):
    """Rewrites the files as the run improves, so that a killed run loses little.

    Once a file has had to go under another name, it keeps that name in `paths`.
    """

    def __init__(self, paths: Sequence[Path], save: Callable[[Answer, Path], Path]) -> None:
        self.paths, self._save = list(paths), save
        self._unsaved: deque[Answer] = deque(maxlen=1)
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._thread.start()

    def offer(self, result: Answer) -> None:
        self._unsaved.append(result)

    def close(self) -> None:
        self._closing.set()
        self._thread.join()

    def _work(self) -> None:
        pause = FIRST_SAVE_SECONDS
        while self.paths and not self._closing.wait(pause):
            if self._unsaved:
                result, stopwatch = self._unsaved.pop(), Deadline()
                for k, path in enumerate(self.paths):
                    if outputs.kind_of(path) not in outputs.PICTURES:
                        with suppress(Exception):  # the last save reports it
                            self.paths[k] = self._save(result, path)
                pause = max(SECONDS_BETWEEN_SAVES, stopwatch.elapsed / SAVING_SHARE)

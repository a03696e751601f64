"""A search under the user's eyes: it is shown and saved as it improves, and Ctrl-C loses
nothing."""

import signal
import threading
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, closing, suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Generic, TypeVar

from carseq import Result, SearchError
from carseq.clocks.deadline import Deadline
from workbench import outputs
from workbench.compilation import ensure_compiled

if TYPE_CHECKING:
    from hybrid import Front, WhatIf

Answer = TypeVar("Answer", Result, "Front", "WhatIf")
FIRST_SAVE_SECONDS, SECONDS_BETWEEN_SAVES = 0.05, 0.5
SAVING_SHARE = 0.1  # of the time, at most, however slow a file is to write


class Saver(Generic[Answer]):
    """Rewrites the files as the run improves, so that a killed run loses little.

    Once a file has had to go under another name, it keeps that name in `paths`.
    """

    def __init__(self, paths: Sequence[Path], save: Callable[[Answer, Path], Path]) -> None:
        self.paths = list(paths)
        self._save: Callable[[Answer, Path], Path] = save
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


def watched(
    search: Callable[..., Answer],
    kernels: Sequence[str],
    saver: Saver[Answer],
    display: Callable[[bool], AbstractContextManager[Callable[[Answer], None]]],
    quiet: bool,
    stand_in: Callable[[], Answer],
) -> Answer:
    """Compiles the kernels, and calls `search` with an `on_progress`. A search handles Ctrl-C by
    itself; the `stand_in` gives the answer if that comes before the search has any."""
    latest: Answer | None = None
    with closing(saver):
        try:
            ensure_compiled(kernels, quiet)
            with display(quiet) as show:

                def on_progress(answer: Answer) -> None:
                    nonlocal latest
                    latest = answer
                    saver.offer(latest)
                    show(answer)

                answer = search(on_progress=on_progress)
                _ignore_interrupts()
        except KeyboardInterrupt:
            _ignore_interrupts()
            answer = replace(latest or stand_in(), interrupted=True)
        except SearchError as error:
            _ignore_interrupts()
            answer = error.answer
            if answer is None:
                raise
    return answer


def _ignore_interrupts() -> None:
    """A second Ctrl-C must not lose the answer while it is saved."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

"""Runs a search so that its answer is shown and saved as it improves, and Ctrl-C loses nothing."""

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
# If either pause is raised, a run that is killed loses more of its progress.
FIRST_SAVE_SECONDS = 0.05
SECONDS_BETWEEN_SAVES = 0.5
# Saving takes about this share of the time at most, however slow a file is to write. If it is
# raised, slow files are fresher and the search gets less time.
SAVING_SHARE = 0.1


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
        """Hands over an answer to be saved. It replaces any earlier one that is still waiting."""
        self._unsaved.append(result)

    def close(self) -> None:
        """Stops the saving thread. The caller saves the final answer itself."""
        self._closing.set()
        self._thread.join()

    def _work(self) -> None:
        pause = FIRST_SAVE_SECONDS
        while self.paths and not self._closing.wait(pause):
            if self._unsaved:
                stopwatch = Deadline()
                self._rewrite_files(self._unsaved.pop())
                pause = max(SECONDS_BETWEEN_SAVES, stopwatch.elapsed / SAVING_SHARE)

    def _rewrite_files(self, answer: Answer) -> None:
        """Pictures are slow to draw, so they wait for the final save."""
        for index, path in enumerate(self.paths):
            if not outputs.is_picture(path):
                with suppress(Exception):  # The final save reports any failure that lasts.
                    self.paths[index] = self._save(answer, path)


def watched(
    search: Callable[..., Answer],
    kernels: Sequence[str],
    saver: Saver[Answer],
    display: Callable[[bool], AbstractContextManager[Callable[[Answer], None]]],
    quiet: bool,
    fallback: Callable[[], Answer],
) -> Answer:
    """Compiles the kernels, calls `search` with an `on_progress`, and returns its answer.

    A search handles Ctrl-C by itself. If Ctrl-C comes before the search has any answer, `fallback`
    gives one.
    """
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
            answer = replace(latest or fallback(), interrupted=True)
        except SearchError as error:
            _ignore_interrupts()
            answer = error.answer
            if answer is None:
                raise
    return answer


def _ignore_interrupts() -> None:
    """A second Ctrl-C must not lose the answer while it is saved."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

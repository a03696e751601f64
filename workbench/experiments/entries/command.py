"""An outside program as an entry."""

import hashlib
import os
import queue
import re
import shlex
import shutil
import signal
import subprocess
import tempfile
import threading
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import IO, Any

import carseq
import cp
from carseq import InputError, Instance
from carseq.errors import quoted
from carseq.formats import notation
from carseq.formats.conversion import losses
from carseq.formats.output import MODEL_TARGETS, TARGETS
from carseq.formats.plans.claims import read_claim
from carseq.formats.plans.solver_answers import sequence_in
from workbench.experiments.entries.entry import LATE_SHARE, Entry, Run, RunFailure

LATE_SECONDS = 1.0  # A program must also start, and read its instance.
# One that has printed a sequence has done both, and is stopped sooner.
LATE_SECONDS_WITH_A_SEQUENCE = 0.05
CLEARING_UP_SECONDS = 5  # The child has so long to kill the program, before it is killed itself.
# These are the exit statuses of success. SAT and MaxSAT solvers use the last two.
GOOD_STATUSES = (0, 10, 30)
LONGEST_CAUSE = 200  # characters of the program's last words

_PLACEHOLDER = re.compile(r"\{(\w+)(\.\w+)?\}")
_PLACEHOLDERS = ("instance", "seed", "time", "milliseconds", "out")
_INTERPRETERS = re.compile(r"python[\d.]*|pypy\d*|java|julia|node|ba?sh|sh|perl|ruby|Rscript")


@dataclass(frozen=True)
class Command:
    """An outside program, as an entry of `validate`. No shell reads its line.

    Args:
        line: The program and its arguments, as one text or a list. In it, `{instance}` stands for a
            file with the instance, and `{instance.dzn}` for one in that format; `{seed}`, `{time}`
            and `{milliseconds}` for the run's own; and `{out}` for a file to write the answer to.
            Without `{out}`, the program prints its answer.
        name: What the tables call it. By default, the name of the program or its script.
    """

    line: str | Sequence[str]
    name: str | None = None


class CommandEntry(Entry):
    """Runs the program once for each run, and reads its answer as `check` would.

    Any printed line that is a whole sequence counts at the moment that it comes.
    """

    late_seconds = LATE_SECONDS + CLEARING_UP_SECONDS

    def __init__(self, command: Command) -> None:
        try:
            line = command.line
            words = shlex.split(line, posix=os.name != "nt") if isinstance(line, str) else line
        except ValueError as error:
            raise InputError(f"cannot read the command {quoted(command.line)}: {error}") from None
        self._words = [os.fspath(word) for word in words]
        self._suffixes = self._formats_asked_for()
        self.name = command.name or self._own_name()

    def _formats_asked_for(self) -> set[str]:
        """The extension in each `{instance}` of the line, which may be empty."""
        suffixes = set()
        for name, suffix in _PLACEHOLDER.findall("\n".join(self._words)):
            if name not in _PLACEHOLDERS:
                known = ", ".join(f"{{{known}}}" for known in _PLACEHOLDERS)
                raise InputError(f"a command cannot have {{{name}}}: use {known}")
            if name == "instance":
                suffixes.add(suffix)
        if not suffixes:
            raise InputError(
                f"the command {quoted(shlex.join(self._words))} must say with {{instance}} where "
                "its file goes"
            )
        unknown = sorted(suffixes - {"", *TARGETS, *MODEL_TARGETS})
        if unknown:
            formats = ", ".join([*TARGETS, *MODEL_TARGETS])
            raise InputError(f"an instance cannot be written as {unknown[0]}: use {formats}")
        return suffixes

    def _own_name(self) -> str:
        program, *arguments = (Path(word) for word in self._words)
        scripts = [word for word in arguments if word.suffix and "{" not in word.name]
        if scripts and _INTERPRETERS.fullmatch(program.name):
            return scripts[0].stem
        return program.stem

    def require_the_program(self) -> None:
        """Raises an InputError if this machine does not have it."""
        if not shutil.which(self._words[0]):
            raise InputError(
                f"there is no program {quoted(self._words[0])} that can be run for {self.name}. No "
                "shell reads the line, so set any variable with env"
            )

    @property
    def parameters(self) -> dict[str, Any]:
        return {"command": shlex.join(self._words)}

    @cached_property
    def code(self) -> str:
        """It covers the line, the program, and any file that the line names."""
        digest = hashlib.sha256(repr(self._words).encode())
        names = [shutil.which(self._words[0]) or ""]
        for word in re.split(r"[\s='\"]+", " ".join(self._words[1:])):
            names += [word, f"{word}.py"]  # The second is for `python -m`.
        names += self._words[1:]
        for name in filter(os.path.isfile, names):
            with suppress(OSError), open(name, "rb") as file:
                digest.update(hashlib.file_digest(file, "sha256").digest())
        return digest.hexdigest()[:16]

    def obstacle(self, instance: Instance) -> str | None:
        for suffix in self._suffixes & TARGETS.keys():
            lost = _losses_that_matter(instance, TARGETS[suffix])
            if lost:
                return f"{self.name}: {suffix} cannot hold {instance.name}'s {', '.join(lost)}"
        return None

    def prepare(self, instance: Instance, seconds: float) -> None:
        self._folder = tempfile.TemporaryDirectory(prefix="carseq-")
        self._files = {}
        for suffix in self._suffixes:
            usual = ".json" if _losses_that_matter(instance, "csplib") else ".txt"
            path = Path(self._folder.name, f"instance{suffix or usual}")
            try:
                if suffix in MODEL_TARGETS:
                    cp.write_model(instance, path)
                else:
                    carseq.write(instance, path, lossy=True)
            except InputError as error:
                raise RunFailure(error.cause) from None
            self._files[suffix] = path

    def run(self, run: Run) -> None:
        with self._folder, tempfile.TemporaryFile() as errors:
            words, out = self._filled_in(run)
            try:
                program = subprocess.Popen(words, stdout=subprocess.PIPE, stderr=errors)
            except OSError as error:
                raise RunFailure(f"cannot run {words[0]}: {error.strerror}") from None
            printed, status = _watch(program, run)
            if status is None:
                run.facts["has_left_processes"] = True
                if run.best_cost is None:
                    raise RunFailure(f"it overran its {run.seconds:g} s, and was killed")
                return
            if status not in GOOD_STATUSES:
                errors.seek(0)
                raise RunFailure(_how_it_ended(status, errors.read().strip() or printed))
            if out or run.best_cost is None:
                _offer_the_answer(run, out, printed, Path(self._folder.name))

    def _filled_in(self, run: Run) -> tuple[list[str], Path | None]:
        """The line's words for this run, and the file for the answer if they name one."""
        out = None

        def value_of(placeholder: re.Match[str]) -> str:
            nonlocal out
            name, suffix = placeholder[1], placeholder[2] or ""
            if name == "instance":
                return str(self._files[suffix])
            if name == "out":
                out = Path(self._folder.name, f"answer{suffix or '.txt'}")
                return str(out)
            if name == "milliseconds":
                return str(round(1000 * run.seconds))
            return str(run.seed) if name == "seed" else f"{run.seconds:g}"

        words = [_PLACEHOLDER.sub(value_of, word) for word in self._words]
        return words, out


def _losses_that_matter(instance: Instance, target: str) -> list[str]:
    """Those that would have the program solve another problem, or answer in other labels."""
    return [
        what for what in losses(instance, target) if what not in ("option names", "vehicle ids")
    ]


def _watch(program: subprocess.Popen, run: Run) -> tuple[bytes, int | None]:
    """All that the program prints, and its exit status. That is None if it had to be killed."""
    lines: queue.SimpleQueue[tuple[float, bytes]] = queue.SimpleQueue()

    def read(stream: IO[bytes]) -> None:
        with stream:
            for line in stream:
                lines.put((run.stopwatch.elapsed, line))
        lines.put((0, b""))

    def seconds_allowed() -> float:
        late = LATE_SECONDS if run.best_cost is None else LATE_SECONDS_WITH_A_SEQUENCE
        return run.seconds * (1 + LATE_SHARE) + late

    threading.Thread(target=read, args=[program.stdout], daemon=True).start()
    printed: list[bytes] = []
    try:
        while True:
            seconds, line = lines.get(timeout=max(0, seconds_allowed() - run.stopwatch.elapsed))
            if not line:
                return b"".join(printed), program.wait(_seconds_to_exit(run))
            if seconds > seconds_allowed():  # It counts by when it came, and not when it is read.
                break
            printed.append(line)
            _offer_a_line(run, line, seconds)
    except (queue.Empty, subprocess.TimeoutExpired):
        pass
    finally:
        program.kill()
        program.wait()
    return b"".join(printed), None


def _seconds_to_exit(run: Run) -> float:
    """For a program that has closed its output. It has the longer grace, as it prints no more."""
    return max(0, run.seconds * (1 + LATE_SHARE) + LATE_SECONDS - run.stopwatch.elapsed)


def _offer_a_line(run: Run, line: bytes, seconds: float) -> None:
    """Any other line than a whole sequence is taken for the program's own talk."""
    text = line.decode(errors="replace")
    words = re.findall(r"[^\s,;\[\]\"']+", text)
    if text.startswith(("slot", "v ")):  # So begins a solution of MiniZinc or a MaxSAT solver.
        with suppress(RunFailure, InputError):
            run.offer(sequence_in(text.strip(), run.instance), seconds)
    elif len(words) == run.instance.cars:
        are_ids = run.instance.names_vehicles and len(set(words)) == len(words)
        with suppress(RunFailure):
            run.offer(words if are_ids else list(map(notation.label, words)), seconds)


def _offer_the_answer(run: Run, out: Path | None, printed: bytes, folder: Path) -> None:
    seconds = run.stopwatch.elapsed
    if out is None:
        out = folder / "printed.txt"
        out.write_bytes(printed)
    if not (out.is_file() and out.stat().st_size):
        if run.best_cost is None:
            raise RunFailure("it gave no sequence")
        return
    try:
        sequence = read_claim(out, run.instance).sequence
    except InputError as error:
        raise RunFailure(f"a bad answer: {error.cause}") from None
    run.offer(sequence, seconds)


def _how_it_ended(status: int, output: bytes) -> str:
    how = f"it ended with status {status}"
    if status < 0:
        how = f"it was ended by a signal ({signal.strsignal(-status)})"
    lines = output.decode(errors="replace").strip().splitlines()
    return f"{how}: {lines[-1][:LONGEST_CAUSE]}" if lines else how

"""The entry point `validate`, and the work that it shares with the command."""

import math
import os
import sys
import warnings
from collections.abc import Callable, Collection, Generator, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager, closing, nullcontext
from pathlib import Path
from typing import Any, NamedTuple

from carseq import InputError, InputWarning, Instance
from carseq.cars import whole
from carseq.clocks.deadline import Deadline
from carseq.errors import located, quoted
from carseq.formats.output import require_writable
from carseq.machine.foreign import plain
from carseq.run.scheduler import worker_count
from instances.lookup import load_all, names_in, path_of
from workbench.comparison import tables
from workbench.comparison.records import PROOF, Key, Record
from workbench.comparison.summary import summarise
from workbench.comparison.targets import Target
from workbench.compilation import ensure_compiled
from workbench.experiments.design import Experiment
from workbench.experiments.entries.command import CommandEntry
from workbench.experiments.entries.naming import entries_for
from workbench.experiments.log import Log, open_log
from workbench.experiments.running.cluster import run_on_cluster
from workbench.experiments.running.local import run_locally
from workbench.experiments.running.parcels import Outcome, Parcel, pickled
from workbench.experiments.tasks import Task, other_settings
from workbench.experiments.validation import Validation

DEFAULT_SECONDS = 60

# From the number of tasks and of those that are done, to the function to call as each one ends.
Progress = Callable[[int, int], AbstractContextManager[Callable[[], None]]]


class Again(NamedTuple):
    """Which of a log's runs the user wants done again: the failed ones, and some entries' own."""

    failed: bool
    entries: Collection[str]


def validate(
    instances: Any,
    entries: Any = "aco-3d",
    *,
    runs: int = 10,
    time_limit: float | None = None,
    equal_time: bool | None = None,
    prove_time: float = DEFAULT_SECONDS,
    seed: int = 0,
    target: float | str = 0,
    log: str | os.PathLike | None = None,
    retry_failed: bool = False,
    redo: Collection[str] = (),
    workers: int | None = None,
    scheduler: str | None = None,
    on_progress: Callable[[int, int], None] | None = None,
    **parameters: Any,
) -> Validation:
    """Runs entries over instances, and compares them with the proven optima.

    Each run has one core, in a child process, and each of its sequences is rescored.

    Args:
        instances: An `Instance`, the name of an instance or a set, or a path; or a list of those.
        entries: A list, or a dict that names them. Each is a `Variant`; a `Command`; a function
            `(instance, seed, time_limit)` that returns a sequence, or yields better and better
            ones; or a text such as "aco-3d:alpha=2", "hybrid" or "my_module:my_solver".
        runs: How many seeds each entry gets on each instance.
        time_limit: The seconds of each run. By default 60.
        equal_time: Whether a colony goes on past its usual cycle limit, to use all of that time. By
            default it does if you give a `time_limit`.
        prove_time: The seconds of each proof.
        seed: The first seed.
        target: How far above the best known cost a run has reached its target: a number, or a
            text such as "5%".
        log: A file that keeps each run. Runs that it has already are not done again.
        retry_failed: Whether to do again the runs that the log has as failed.
        redo: The names of entries whose runs are done again, whatever the log has.
        workers: How many cores to use. By default, all.
        scheduler: The address of a Dask cluster to run on.
        on_progress: Called with the number of finished runs and of all, as each one ends.
        **parameters: For the colonies that have them, such as `cycles=200`.

    Returns:
        The statistics. A run that raises, overruns or gives a bad sequence is listed there with its
        cause, and there is an `InputWarning`. Ctrl-C returns the finished runs.

    Raises:
        InputError: If an argument is bad, or the log is of other settings.
    """
    if isinstance(redo, str):
        redo = [redo]
    if equal_time is None:
        equal_time = time_limit is not None
    chosen_target = Target.of(plain(target))
    found, catalogued = _loaded(instances)
    experiment = Experiment(
        distinct(found),
        entries_for(entries, plain(parameters), equal_time),
        first_seed=whole(plain(seed), "the seed"),
        runs=whole(plain(runs), "the number of runs", 1),
        seconds=_seconds(DEFAULT_SECONDS if time_limit is None else time_limit),
        proof_seconds=_seconds(prove_time),
        catalogued=catalogued,
    )
    if log is not None:
        require_writable(log, [])

    def progress(total: int, done: int) -> AbstractContextManager[Callable[[], None]]:
        counts = iter(range(done + 1, total + 1))
        return nullcontext(lambda: on_progress(next(counts), total) if on_progress else None)

    path = None if log is None else Path(log)
    records, is_interrupted = carry_out(
        experiment,
        path,
        Again(retry_failed, redo),
        worker_count(workers),
        scheduler,
        progress,
        quiet=True,
    )
    validation = Validation(summarise(records, chosen_target, is_interrupted))
    doubts = tables.doubts_in_words(validation)
    for sentence in [*validation.failures_in_words(), *doubts, *validation["violations"]]:
        warnings.warn(sentence, InputWarning, stacklevel=2)
    return validation


def _seconds(limit: Any) -> float:
    Deadline(limit)  # This refuses anything but a number of 0 or more.
    if limit is None or not math.isfinite(limit):
        raise InputError(f"an experiment needs time limits, not {quoted(limit)}")
    return float(limit)


def _loaded(given: Any) -> tuple[list[Instance], set[str]]:
    """The instances, and the fingerprints of those that came by a name of ours."""
    if isinstance(given, Instance | str | os.PathLike) or not isinstance(given, Iterable):
        given = [given]
    found: list[Instance] = []
    catalogued: set[str] = set()
    for one in given:
        if isinstance(one, Instance):
            found.append(one)
        elif isinstance(one, str | os.PathLike):
            members = [member for name in names_in(one) for member in load_all(name)]
            found += members
            if not path_of(one):
                catalogued.update(member.fingerprint for member in members)
        else:
            raise InputError(f"{quoted(one)} is no instance, name or path")
    if not found:
        raise InputError("name at least one instance")
    return found, catalogued


def distinct(instances: Iterable[Instance]) -> list[Instance]:
    """Each instance once, however often it was named."""
    return list({(one.name, one.fingerprint, one.rule): one for one in instances}.values())


def carry_out(
    experiment: Experiment,
    log_path: Path | None,
    again: Again,
    workers: int,
    scheduler: str | None,
    progress: Progress,
    quiet: bool,
) -> tuple[list[Record], bool]:
    """Does the runs that the log lacks. Returns the experiment's records, and whether Ctrl-C cut it
    short."""
    unknown = [name for name in again.entries if name not in experiment.entries]
    if unknown:
        raise InputError(
            f"cannot redo {quoted(unknown[0])}: the entries are {', '.join(experiment.entries)}"
        )
    for entry in experiment.entries.values():
        if isinstance(entry, CommandEntry) and not scheduler:
            entry.require_the_program()
    log = Log()
    try:
        with open_log(log_path, experiment.settings) as log:
            tasks = list({task.key: task for task in experiment.tasks()}.values())
            with located(log_path):
                _require_one_time_limit(experiment, log.records)
                missing = _missing(tasks, log.records, again)
            parcels = _parcels_for(missing)
            if not scheduler:
                groups = {group for task in missing for group in task.entry.kernels(task.instance)}
                ensure_compiled(groups, quiet)
            with (
                progress(len(tasks), len(tasks) - len(missing)) as advance,
                closing(_outcomes(parcels, workers, scheduler)) as outcomes,
            ):
                for index, outcome in outcomes:
                    log.add(missing[index].record_of(outcome))
                    advance()
    except KeyboardInterrupt:
        return experiment.own_records(log.records), True
    return experiment.own_records(log.records), False


def _require_one_time_limit(experiment: Experiment, logged: Mapping[Key, Record]) -> None:
    """A report of the log compares all its entries, so a new one must get the same time."""
    for record in logged.values():
        limit = record.get("time_limit", experiment.seconds)
        if record["variant"] != PROOF and limit != experiment.seconds:
            raise other_settings(f"time = {limit:g}, not {experiment.seconds:g}")


def _missing(tasks: Sequence[Task], logged: Mapping[Key, Record], again: Again) -> list[Task]:
    missing = []
    changed = set()
    for task in tasks:
        record = logged.get(task.key)
        if not record or task.entry.name in again.entries:
            missing.append(task)
        elif not task.is_done_by(record):
            missing.append(task)
            changed.add(task.entry.name)
        elif record.get("failure") and (again.failed or task.entry.name == PROOF):
            missing.append(task)
    for name in sorted(changed - {PROOF}):
        text = f"{name} has changed since the log's runs of it, so those are done again"
        warnings.warn(text, InputWarning, stacklevel=4)
    return missing


def _parcels_for(tasks: Sequence[Task]) -> list[Parcel]:
    """Each instance and each entry is pickled only once."""
    packed: dict[int, bytes] = {}
    for task in tasks:
        for value in (task.instance, task.entry):
            if id(value) not in packed:
                packed[id(value)] = pickled(value, value.name)
    folder = os.getcwd()
    path = tuple(map(os.path.abspath, sys.path))
    parcels = []
    for task in tasks:
        contents = packed[id(task.instance)], packed[id(task.entry)]
        parcels.append(Parcel(*contents, task.seed, task.seconds, folder, path))
    return parcels


def _outcomes(
    parcels: Sequence[Parcel], workers: int, scheduler: str | None
) -> Generator[tuple[int, Outcome], None, None]:
    if scheduler and parcels:
        yield from run_on_cluster(parcels, scheduler)
    else:
        yield from run_locally(parcels, workers)

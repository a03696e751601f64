"""The `validate` command: it runs variants over instances, and compares them with the optima."""

import json
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import click

from carseq import InputError, Instance
from carseq.formats import native
from carseq.formats.output import require_writable, write_atomically
from carseq.formats.sheets.writing import Tab, csv_bytes, csv_text, workbook_bytes
from carseq.run.scheduler import worker_count
from instances.lookup import path_of
from workbench.colonies import kernels_for
from workbench.compilation import ensure_compiled, exact_groups, hybrid_groups
from workbench.display.progress import progress_bar
from workbench.display.terminal import complain, say, show_table
from workbench.exit_status import FAILED, INTERRUPTED
from workbench.experiments import tables
from workbench.experiments.design import Experiment, solvers_named
from workbench.experiments.log import Log, open_log
from workbench.experiments.summary import COLUMNS, summarise
from workbench.experiments.tasks import HYBRID, Record, Task
from workbench.inputs import Inputs
from workbench.outputs import PICTURES, extension_of, load_reports


def run_validate(names: Sequence[str], inputs: Inputs, **flags: Any) -> int:
    """Does the runs that the log lacks, prints and saves the table, and returns the exit status."""
    loaded, experiment = _design(names, inputs, flags)
    input_files = [file for name in names for file in inputs.files(name)]
    _require_outputs(flags["out"], flags["log_path"], input_files)
    status = 0
    try:
        with open_log(flags["log_path"], experiment.settings) as log:
            _complete(experiment, log, flags["scheduler"], flags["workers"], flags["quiet"])
    except KeyboardInterrupt:
        complain("warning", "interrupted: the same command resumes")
        status = INTERRUPTED
    except RuntimeError as error:
        complain("error", f"a run failed: {error}")
        return FAILED
    summary = summarise(experiment, log.records, _catalogued(loaded, inputs))
    _print(summary, flags["as_json"], flags["as_csv"])
    for violation in summary["violations"]:
        complain("error", f"A BOUND IS WRONG: {violation}")
    for path in flags["out"]:
        write_atomically(path, _content(summary, extension_of(path)))
    return FAILED if summary["violations"] else status


def _design(
    names: Sequence[str], inputs: Inputs, flags: dict[str, Any]
) -> tuple[dict[str, list[Instance]], Experiment]:
    """The instances that each name stands for, and the experiment, which has each of them once."""
    variants = [name for text in flags["variants"] for name in text.split(",")]
    solvers = solvers_named(variants, flags["parameters"])
    loaded = {name: inputs.load_all(name) for name in names}
    distinct = {}
    for group in loaded.values():
        for instance in group:
            distinct[instance.name, instance.fingerprint] = instance
    experiment = Experiment(
        list(distinct.values()),
        solvers,
        first_seed=flags["seed"],
        runs=flags["runs"],
        seconds=flags["seconds"],
        proof_seconds=flags["prove_time"],
    )
    return loaded, experiment


def _catalogued(loaded: dict[str, list[Instance]], inputs: Inputs) -> set[str]:
    """The fingerprints of the instances that came by name and with their own ratios. Only those
    can be compared with the thesis."""
    fingerprints: set[str] = set()
    if inputs.settings["ratios"]:
        return fingerprints
    for name, group in loaded.items():
        if not path_of(name):
            fingerprints.update(instance.fingerprint for instance in group)
    return fingerprints


def _require_outputs(out: Sequence[Path], log: Path | None, inputs: list[Path]) -> None:
    for path in out:
        if extension_of(path) not in (".json", ".csv", ".xlsx", *PICTURES):
            raise InputError(
                "the table is saved as .json, .csv, .xlsx, .html, .png or .svg", file=path
            )
        if log and log.resolve() == path.resolve():
            raise InputError("this is the log: pick another name for the table", file=path)
    for path in out:
        require_writable(path, inputs)
    if log:
        require_writable(log, inputs)


def _complete(
    experiment: Experiment, log: Log, scheduler: str | None, workers: int | None, quiet: bool
) -> None:
    """Performs the tasks that the log lacks, and adds their records to it."""
    tasks = {task.key: task for task in experiment.tasks()}
    missing = [task for key, task in tasks.items() if key not in log.records]
    done = len(tasks) - len(missing)
    if done and not quiet:
        say(f"Resuming: {done} of {len(tasks)} runs are in the log.", stderr=True)
    if not missing:
        return
    if not scheduler:
        ensure_compiled(_kernels_needed(experiment), quiet)
    with progress_bar(len(tasks), done, quiet) as advance:
        for record in _records(missing, scheduler, workers):
            log.add(record)
            advance()


def _kernels_needed(experiment: Experiment) -> list[str]:
    groups = []
    for instance in experiment.instances:
        for colony in experiment.colonies:
            groups += kernels_for(colony, instance)
        if HYBRID in experiment.solvers:
            groups += hybrid_groups(instance)
        else:
            groups += exact_groups(instance)
    return groups


def _records(tasks: list[Task], scheduler: str | None, workers: int | None) -> Iterable[Record]:
    from workbench.experiments.cluster import run_on_cluster
    from workbench.experiments.local import run_locally

    if scheduler:
        return run_on_cluster(tasks, scheduler)
    return run_locally(tasks, worker_count(workers))


def _cells(summary: dict[str, Any]) -> list[Sequence[object]]:
    """The table for a CSV file or a workbook, with its header."""
    cells: list[Sequence[object]] = [COLUMNS]
    for row in summary["rows"]:
        cells.append([row[column] for column in COLUMNS])
    return cells


def _content(summary: dict[str, Any], extension: str) -> str | bytes:
    if extension in PICTURES:
        return load_reports().render_validation(summary, extension)
    if extension == ".json":
        return native.dumps(summary)
    if extension == ".csv":
        return csv_bytes(_cells(summary))
    return workbook_bytes({"rows": Tab(_cells(summary))})


def _print(summary: dict[str, Any], as_json: bool, as_csv: bool) -> None:
    if as_json:
        click.echo(json.dumps(summary))
        return
    if as_csv:
        click.echo(csv_text(_cells(summary)).rstrip("\n"))
        return
    counting_rules = " and ".join(sorted({row["objective"] for row in summary["rows"]}))
    if counting_rules:
        say(f"Costs under the {counting_rules} rule", "bold")
    else:
        say("No run has finished.", "bold")
    show_table(*tables.figures(summary["rows"]), left=(0, 1))
    if len(summary["rows"]) > len(summary["totals"]):
        say("\nSummed over the instances", "bold")
        show_table(*tables.figures(summary["totals"]))
    tests = summary["tests"]
    if tests:
        say(f"\nWilcoxon signed-rank tests, paired by {tests[0]['paired_by']}", "bold")
        show_table(*tables.tests(tests), left=(0, 1))

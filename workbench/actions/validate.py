"""`validate`."""

import json
from collections.abc import Iterable, Sequence
from itertools import product
from pathlib import Path
from typing import Any

import click

from carseq import InputError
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
from workbench.outputs import PICTURES, kind_of, load_reports


def run_validate(names: Sequence[str], inputs: Inputs, **flags: Any) -> int:
    variants = [name for text in flags["variants"] for name in text.split(",")]
    solvers = solvers_named(variants, flags["parameters"])
    loaded = {name: inputs.load_all(name) for name in names}
    distinct = {(one.name, one.fingerprint): one for group in loaded.values() for one in group}
    settings = (flags[name] for name in ("seed", "runs", "seconds", "prove_time"))
    experiment = Experiment(list(distinct.values()), solvers, *settings)
    _require_outputs(flags["out"], flags["log_path"], [f for n in names for f in inputs.files(n)])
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
    by_name = [] if inputs.settings["ratios"] else [n for n in names if not path_of(n)]
    summary = summarise(
        experiment, log.records, {i.fingerprint for n in by_name for i in loaded[n]}
    )
    _print(summary, flags["as_json"], flags["as_csv"])
    for violation in summary["violations"]:
        complain("error", f"A BOUND IS WRONG: {violation}")
    for path in flags["out"]:
        write_atomically(path, _content(summary, kind_of(path)))
    return FAILED if summary["violations"] else status


def _require_outputs(out: Sequence[Path], log: Path | None, inputs: list[Path]) -> None:
    for path in out:
        if kind_of(path) not in (".json", ".csv", ".xlsx", *PICTURES):
            raise InputError(
                "the table is saved as .json, .csv, .xlsx, .html, .png or .svg", file=path
            )
        if log and log.resolve() == path.resolve():
            raise InputError("this is the log: pick another name for the table", file=path)
    for path in (*out, *filter(None, [log])):
        require_writable(path, inputs)


def _complete(
    experiment: Experiment, log: Log, scheduler: str | None, workers: int | None, quiet: bool
) -> None:
    tasks = {task.key: task for task in experiment.tasks()}
    missing = [task for key, task in tasks.items() if key not in log.records]
    if len(missing) < len(tasks) and not quiet:
        say(
            f"Resuming: {len(tasks) - len(missing)} of {len(tasks)} runs are in the log.",
            stderr=True,
        )
    if not missing:
        return
    if not scheduler:
        pairs = product(experiment.colonies, experiment.instances)
        needed = [group for pair in pairs for group in kernels_for(*pair)]
        groups_of = hybrid_groups if HYBRID in experiment.solvers else exact_groups
        needed += [group for instance in experiment.instances for group in groups_of(instance)]
        ensure_compiled(needed, quiet)
    with progress_bar(len(tasks), len(tasks) - len(missing), quiet) as advance:
        for record in _records(missing, scheduler, workers):
            log.add(record)
            advance()


def _records(tasks: list[Task], scheduler: str | None, workers: int | None) -> Iterable[Record]:
    from workbench.experiments.cluster import run_on_cluster
    from workbench.experiments.local import run_locally

    return (
        run_on_cluster(tasks, scheduler) if scheduler else run_locally(tasks, worker_count(workers))
    )


def _cells(summary: dict[str, Any]) -> list[Sequence[object]]:
    return [COLUMNS, *([row[column] for column in COLUMNS] for row in summary["rows"])]


def _content(summary: dict[str, Any], kind: str) -> str | bytes:
    if kind in PICTURES:
        return load_reports().render_validation(summary, kind)
    if kind == ".json":
        return native.dumps(summary)
    return (
        csv_bytes(_cells(summary))
        if kind == ".csv"
        else workbook_bytes({"rows": Tab(_cells(summary))})
    )


def _print(summary: dict[str, Any], as_json: bool, as_csv: bool) -> None:
    if as_json or as_csv:
        click.echo(json.dumps(summary) if as_json else csv_text(_cells(summary)).rstrip("\n"))
        return
    rules = " and ".join(sorted({row["objective"] for row in summary["rows"]}))
    say(f"Costs under the {rules} rule" if rules else "No run has finished.", "bold")
    show_table(*tables.figures(summary["rows"]), left=(0, 1))
    if len(summary["rows"]) > len(summary["totals"]):
        say("\nSummed over the instances", "bold")
        show_table(*tables.figures(summary["totals"]))
    tests = summary["tests"]
    if tests:
        say(f"\nWilcoxon signed-rank tests, paired by {tests[0]['paired_by']}", "bold")
        show_table(*tables.tests(tests), left=(0, 1))

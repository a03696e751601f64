"""The `validate` command: it runs entries over instances, and compares them with the optima."""

import json
import re
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from functools import partial
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from carseq import InputError, Instance
from carseq.formats.output import require_writable
from carseq.formats.sheets.writing import csv_text
from carseq.run.scheduler import worker_count
from instances.lookup import names_in, path_of
from workbench.comparison import tables
from workbench.comparison.records import Record
from workbench.comparison.summary import summarise
from workbench.comparison.targets import Target
from workbench.display.progress import progress_bar
from workbench.display.terminal import complain, say, show_table
from workbench.exit_status import BAD_INPUT, FAILED, INTERRUPTED
from workbench.experiments.design import Experiment
from workbench.experiments.entries.command import Command
from workbench.experiments.entries.naming import entries_for
from workbench.experiments.validating import Again, carry_out, distinct
from workbench.experiments.validation import Validation, cells_of, require_known_extension
from workbench.inputs import Inputs

DEFAULT_ENTRY = "aco-3d"
_NAMED_COMMAND = re.compile(r"\s*([^\s=/{}]+)=(.+)", re.DOTALL)


def run_validate(names: Sequence[str], inputs: Inputs, **flags: Any) -> int:
    """Does the runs that the log lacks, prints and saves the table, and returns the exit status."""
    target = Target.of(flags["target"])
    names = [member for name in names for member in names_in(name)]
    experiment = _design(names, inputs, flags)
    input_files = [file for name in names for file in inputs.files(name)]
    _require_outputs(flags["out"], flags["log_path"], input_files)
    records, is_interrupted = carry_out(
        experiment,
        flags["log_path"],
        Again(flags["retry_failed"], flags["redo"]),
        worker_count(flags["workers"]),
        flags["scheduler"],
        partial(_progress, quiet=flags["quiet"]),
        flags["quiet"],
    )
    if is_interrupted:
        complain("warning", "interrupted: the same command resumes")
    validation = Validation(summarise(records, target, is_interrupted))
    _print(validation, flags["as_json"], flags["as_csv"])
    if not flags["quiet"]:
        _tell_of_unequal_times(records, flags)
    has_failed = _complain_of_failures(validation, has_a_log=flags["log_path"] is not None)
    status = FAILED if has_failed else 0
    for path in flags["out"]:
        try:
            validation.save(path, flags["figure"])
        except InputError as error:  # The other files can still be written.
            complain("error", error if error.file else f"{path}: {error}")
            status = status or BAD_INPUT
    return INTERRUPTED if is_interrupted and not validation["violations"] else status


def _design(names: Sequence[str], inputs: Inputs, flags: dict[str, Any]) -> Experiment:
    given = [*flags["variants"], *map(_command, flags["commands"])] or [DEFAULT_ENTRY]
    entries = entries_for(given, flags["parameters"], flags["equal_time"])
    loaded = {name: inputs.load_all(name) for name in names}
    return Experiment(
        distinct(instance for group in loaded.values() for instance in group),
        entries,
        first_seed=flags["seed"],
        runs=flags["runs"],
        seconds=flags["seconds"],
        proof_seconds=flags["prove_time"],
        catalogued=_catalogued(loaded, inputs),
    )


def _command(text: str) -> Command:
    named = _NAMED_COMMAND.fullmatch(text)
    return Command(named[2], named[1]) if named else Command(text)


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
        require_known_extension(path)
        if log and log.resolve() == path.resolve():
            raise InputError("this is the log: pick another name for the table", file=path)
    for path in out:
        require_writable(path, inputs)
    if log:
        require_writable(log, inputs)


def _progress(total: int, done: int, quiet: bool) -> AbstractContextManager[Callable[[], None]]:
    if done and not quiet:
        say(f"Resuming: {done} of {total} runs are in the log.", stderr=True)
    return progress_bar(total, done, quiet)


def _tell_of_unequal_times(records: Sequence[Record], flags: dict[str, Any]) -> None:
    """A user who gives --time may not know that a colony also has a cycle limit."""
    source = click.get_current_context().get_parameter_source("seconds")
    if source == ParameterSource.DEFAULT or flags["equal_time"] or "cycles" in flags["parameters"]:
        return
    for record in records:
        limit = (record.get("parameters") or {}).get("cycles")
        if limit and record.get("cycles") == limit and "cycles=" not in record["variant"]:
            say(
                f"{record['variant']} ended at its {limit:,} cycles, after {record['seconds']:.2g} "
                f"of its {flags['seconds']:g} s. With --equal-time, colonies use all of the time.",
                "yellow",
                stderr=True,
            )
            return


def _complain_of_failures(validation: Validation, has_a_log: bool) -> bool:
    """Returns whether there were any."""
    for sentence in tables.doubts_in_words(validation):
        complain("warning", sentence)
    failures = validation.failures_in_words()
    for sentence in failures:
        complain("error", sentence)
    if failures and has_a_log:
        say("Failed runs stay in the log. To do them again, say --retry-failed.", stderr=True)
    for violation in validation["violations"]:
        complain("error", f"A BOUND IS WRONG: {violation}")
    return bool(failures or validation["violations"])


def _print(validation: Validation, as_json: bool, as_csv: bool) -> None:
    if as_json:
        click.echo(json.dumps(validation))
        return
    if as_csv:
        click.echo(csv_text(cells_of(validation)).rstrip("\n"))
        return
    counting_rules = " and ".join(sorted({row["objective"] for row in validation["rows"]}))
    if counting_rules:
        say(f"Costs under the {counting_rules} rule", "bold")
    else:
        say("No run has finished.", "bold")
    show_table(*tables.figures(validation["rows"]), left=(0, 1))
    if len(validation["rows"]) > len(validation["totals"]):
        say("\nSummed over the instances", "bold")
        show_table(*tables.figures(validation["totals"]))
    if tables.ranks_in_words(validation):
        say("\nFriedman ranks", "bold")
        show_table(*tables.ranks(validation))
        say(tables.ranks_in_words(validation))
    tests = validation["tests"]
    if tests:
        say(f"\nWilcoxon signed-rank tests, paired by {tests[0]['paired_by']}", "bold")
        show_table(*tables.tests(tests), left=(0, 1))

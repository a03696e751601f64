"""The commands that write an instance: `generate`, `example` and `convert`."""

import os
import shlex
from pathlib import Path
from typing import Any

import click

import carseq
import instances
from carseq import InputError
from carseq.formats import notation
from carseq.formats.conversion import save
from carseq.formats.output import TARGETS, require_writable, write_atomically
from carseq.formats.research import csplib
from carseq.formats.sheets.writing import Tab, csv_bytes, workbook_bytes
from carseq.formats.source import sidecar
from instances.weeks import Rows, made_up_week, second_morning
from workbench.display.terminal import complain, say
from workbench.display.words import listed
from workbench.inputs import Inputs


def run_generate(ratios: str | None, out: Path | None, **settings: Any) -> None:
    """Makes a random instance, and saves it or prints it as CSPLib text."""
    pairs = [notation.ratio(text, "--ratios") for text in ratios.split(",")] if ratios else None
    if out:
        require_writable(out, [])
    instance = instances.generate(ratios=pairs, **settings)
    if out:
        _write(instance, out, TARGETS.get(out.suffix.lower(), "csplib"), lossy=False)
    else:
        click.echo(csplib.write(instance), nl=False)


def run_example(folder: Path) -> None:
    """Writes a made-up week as a workbook and as CSV files, and then its second morning. It
    overwrites nothing."""
    week = made_up_week()
    tables = week.tables
    workbook = folder / "week.xlsx"
    orders = folder / "week.csv"
    files = {workbook: _workbook(tables)}
    for name, rows in tables.items():
        path = orders if name == "orders" else sidecar(orders, name)
        files[path] = csv_bytes(rows)
    morning = second_morning(week)
    files[folder / "tuesday.xlsx"] = _workbook(morning.tables)
    files[folder / "handed-out.csv"] = csv_bytes(morning.plan)
    files[folder / "built.csv"] = csv_bytes(morning.built)
    existing = [path for path in files if os.path.lexists(path)]
    if existing:
        raise InputError(
            "this file is there already, and would be overwritten: name another folder",
            file=existing[0],
        )
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make this folder: {error.strerror}", file=folder) from None
    written = [write_atomically(path, content) for path, content in files.items()]
    say(f"Wrote {listed(list(map(str, written)))}.")
    say(f"Try: carseq hybrid {shlex.quote(str(workbook))} --time 10 --out plan.xlsx")
    tuesday = shlex.quote(str(folder / "tuesday.xlsx"))
    say(f"And on the next morning: carseq replan {tuesday} plan.xlsx --now Tuesday --out new.xlsx")


def _workbook(tables: dict[str, Rows]) -> bytes:
    return workbook_bytes({name: Tab(rows) for name, rows in tables.items()})


def run_convert(
    name: str, file: Path | None, out: Path | None, to: str | None, lossy: bool, inputs: Inputs
) -> None:
    """Writes an instance in the format `to`, or else in that of the file's extension."""
    target = file or out
    if not target or (file and out):
        raise click.UsageError("name one file to write")
    source = inputs.open(name)
    target_format = to or TARGETS.get(target.suffix.lower())
    paths = [target]
    if target_format == "csv":
        paths += _sidecars_needed(source.instance, target)
    for path in paths:
        require_writable(path, source.files)
    _write(source.instance, target, to, lossy)


def _sidecars_needed(instance: carseq.Instance, book: Path) -> list[Path]:
    """The files beside a CSV order book that will hold the instance's other tables."""
    tables = ["ratios"]
    if instance.rules:
        tables.append("rules")
    if any(rule.changeovers for rule in instance.rules):
        tables.append("changeovers")
    if instance.shifts:
        tables.append("shifts")
    if instance.parts:
        tables.append("parts")
    return [sidecar(book, holds) for holds in tables]


def _write(instance: carseq.Instance, path: Path, to: str | None, lossy: bool) -> None:
    written, lost = save(instance, path, to, lossy)
    if lost:
        complain("warning", f"dropped: {listed(lost)}")
    say(f"Wrote {listed(list(map(str, written)))}.", stderr=True)

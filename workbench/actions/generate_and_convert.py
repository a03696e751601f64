"""`generate`, `example` and `convert`."""

import os
import shlex
from itertools import compress
from pathlib import Path
from typing import Any

import click

import carseq
import instances
from carseq import InputError
from carseq.formats import notation
from carseq.formats.books import orderbook
from carseq.formats.conversion import save
from carseq.formats.output import TARGETS, require_writable, write_atomically
from carseq.formats.research import csplib
from carseq.formats.sheets.writing import Tab, csv_bytes, workbook_bytes
from instances.weeks import made_up_week
from workbench.display.terminal import complain, say
from workbench.display.words import listed
from workbench.inputs import Inputs


def run_generate(ratios: str | None, out: Path | None, **settings: Any) -> None:
    pairs = [notation.ratio(text, "--ratios") for text in ratios.split(",")] if ratios else None
    if out:
        require_writable(out, [])
    instance = instances.generate(ratios=pairs, **settings)
    if out:
        _write(instance, out, TARGETS.get(out.suffix.lower(), "csplib"), lossy=False)
    else:
        click.echo(csplib.write(instance), nl=False)


def run_example(folder: Path) -> None:
    tables = made_up_week().tables
    files = {
        folder / "week.xlsx": workbook_bytes({name: Tab(rows) for name, rows in tables.items()})
    }
    for name, rows in tables.items():
        book = folder / "week.csv"
        files[book if name == "orders" else orderbook.sidecar(book, name)] = csv_bytes(rows)
    for path in filter(os.path.lexists, files):
        raise InputError(
            "this file is there already, and would be overwritten: name another folder", file=path
        )
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make this folder: {error.strerror}", file=folder) from None
    say(f"Wrote {listed([str(write_atomically(*file)) for file in files.items()])}.")
    say(f"Try: carseq hybrid {shlex.quote(str(folder / 'week.xlsx'))} --time 10 --out plan.xlsx")


def run_convert(
    name: str, file: Path | None, out: Path | None, to: str | None, lossy: bool, inputs: Inputs
) -> None:
    target = file or out
    if not target or (file and out):
        raise click.UsageError("name one file to write")
    source, written = inputs.open(name), [target]
    instance = source.instance
    if (to or TARGETS.get(target.suffix.lower())) == "csv":
        has_table = any(rule.changeovers for rule in instance.rules)
        written += compress(
            orderbook.sidecars(target), (True, instance.rules, has_table, instance.shifts)
        )
    for path in written:
        require_writable(path, source.files)
    _write(instance, target, to, lossy)


def _write(instance: carseq.Instance, path: Path, to: str | None, lossy: bool) -> None:
    written, lost = save(instance, path, to, lossy)
    if lost:
        complain("warning", f"dropped: {listed(lost)}")
    say(f"Wrote {listed(list(map(str, written)))}.", stderr=True)

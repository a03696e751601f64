"""The commands that write an instance: `generate`, `example` and `convert`."""

import os
import shlex
from pathlib import Path
from typing import Any

import click

import carseq
import instances
from carseq import InputError
from carseq.errors import quoted
from carseq.formats import notation
from carseq.formats.conversion import save
from carseq.formats.output import MODEL_TARGETS, TARGETS, require_writable, write_atomically
from carseq.formats.research import csplib
from carseq.formats.sheets.writing import Tab, csv_bytes, workbook_bytes
from carseq.formats.source import sidecar
from instances.weeks import Rows, made_up_week, second_morning
from workbench.display.terminal import complain, say
from workbench.display.words import counted, listed
from workbench.inputs import Inputs


def run_generate(
    ratios: str | None, utilisation: str, count: int | None, out: Path | None, **settings: Any
) -> None:
    """Makes a random instance or a family, and saves it or prints it as CSPLib text."""
    if ratios:
        settings["ratios"] = [notation.ratio(text, "--ratios") for text in ratios.split(",")]
    utilisations = [_utilisation(text) for text in utilisation.split(",")]
    if count is not None or len(utilisations) > 1:
        count = 1 if count is None else count
        _write_family(instances.family(count, utilisations=utilisations, **settings), out)
        return
    if out:
        require_writable(out, [])
    instance = instances.generate(utilisation=utilisations[0], **settings)
    if out:
        target = (TARGETS | MODEL_TARGETS).get(out.suffix.lower(), "csplib")
        _write(instance, out, target, lossy=False)
    else:
        click.echo(csplib.write(instance), nl=False)


def _utilisation(text: str) -> float | list[float]:
    """One load, or one for each option with colons between them."""
    try:
        loads = [float(part) for part in text.split(":")]
    except ValueError:
        raise InputError(
            f"cannot read the utilisation {quoted(text)}: write 0.9, 0.8,0.9 for a family, or "
            "0.9:0.8:0.7 for each option"
        ) from None
    return loads if len(loads) > 1 else loads[0]


def _write_family(family: list[carseq.Instance], out: Path | None) -> None:
    """As one collection in CSPLib's layout, or else as a file for each in a folder."""
    if out is None or out.suffix.lower() == ".txt":
        members = [f"# Problem {member.name}\n{csplib.write(member)}" for member in family]
        if out is None:
            click.echo("\n".join(members), nl=False)
            return
        require_writable(out, [])
        write_atomically(out, "\n".join(members))
    elif out.suffix.lower() in TARGETS | MODEL_TARGETS:
        raise InputError("a family is saved as one .txt file, or in a folder", file=out)
    else:
        _make_folder(out)
        for member in family:
            write_atomically(out / f"{member.name}.txt", csplib.write(member))
    say(f"Wrote {counted(len(family), 'instance')} to {out}.", stderr=True)


def _make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make this folder: {error.strerror}", file=folder) from None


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
    _make_folder(folder)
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
    if (to or MODEL_TARGETS.get(path.suffix.lower())) in MODEL_TARGETS.values():
        from cp.export.writing import save_model  # OR-Tools is slow to import.

        written, lost = save_model(instance, path, to, lossy)
    else:
        written, lost = save(instance, path, to, lossy)
    if lost:
        complain("warning", f"dropped: {listed(lost)}")
    say(f"Wrote {listed(list(map(str, written)))}.", stderr=True)

"""A planner's order book: a row per vehicle, or per model with a quantity; a column per option."""

import re
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

from carseq.cars import Car, Option
from carseq.errors import located
from carseq.formats import notation
from carseq.formats.books import (
    features,
    listings,
    ratio_table,
    rule_table,
    settings_table,
    vehicles,
)
from carseq.formats.books.adjusting import adjusted
from carseq.formats.books.changeovers import finding
from carseq.formats.books.tabs import Tabs
from carseq.formats.books.week import shift_table
from carseq.formats.settings import Settings, is_none
from carseq.formats.sheets.grid import Row, Sheet
from carseq.formats.sheets.opening import sheets
from carseq.formats.source import Source
from carseq.formats.tables import doubts, vocabulary
from carseq.formats.tables.header import HeaderFinder
from carseq.formats.tables.marks import MarkReader
from carseq.formats.tables.reading import Reading
from carseq.formats.tables.roles import Roles
from carseq.formats.tables.table import MAX_TITLE_ROWS, Table
from carseq.model import Instance
from carseq.names import key
from carseq.rules.rule import Rule
from carseq.values.numbers import is_whole_number


@dataclass(frozen=True)
class OrderBook:
    """The instance, and the planner's own rows that it came from."""

    instance: Instance
    table: Table
    roles: Roles
    rows: dict[str, Row]  # by vehicle id or class label
    reading: Reading


def sidecar(path: Path, holds: str = "ratios") -> Path:
    """Where a book's ratios, rules or shifts are looked for when it has none, and none are
    given."""
    return path.with_suffix(f".{holds}.csv")


def sidecars(path: Path) -> list[Path]:
    return [sidecar(path, holds) for holds in ("ratios", "rules", "changeovers", "shifts")]


def looks_like(source: Source, settings: Settings) -> bool:
    """Whether a header that we know stands above a row as wide, with no sizes before it."""
    if settings.ratios_file or settings.header_row:
        return True
    given = set(map(key, (*settings.ratios, *settings.named_columns)))
    lines = [line for line in source.text[:100_000].split("\n") if line.strip(" \t;,|+-=")]
    rows = [re.split(r"[;,\t|]", line.replace('"', "")) for line in lines[:MAX_TITLE_ROWS]]
    for row, below in pairwise(rows):
        if row[0].lstrip().startswith(("#", "%")) and row[0].strip() != "#":
            continue
        first = " ".join(row).split()
        if len(first) > 1 and all(map(is_whole_number, first[:3])):
            return False
        if 1 < len(row) <= len(below) and any(
            key(name) in given or name in vocabulary.VEHICLE or name in vocabulary.MODEL
            for name in row
        ):
            return True
    return False


def read(source: Source, flags: Settings, reading: Reading | None = None) -> OrderBook:
    """A caller's own `reading` tells how far it came, even if it fails."""
    reading = reading or Reading()
    reading.marks = MarkReader(flags.yes_mark, flags.no_mark)
    with reading.faults:
        return _read(source, flags, reading)


def _read(source: Source, flags: Settings, reading: Reading) -> OrderBook:
    found = sheets(source)
    tabs = Tabs(found, reading, flags.sheet or (flags.member if found[0].name else None))
    kept = tabs.named(
        vocabulary.SETTINGS_SHEET, "settings", "--settings-sheet", flags.settings_sheet
    )
    settings = settings_table.with_settings(kept, flags, reading) if kept else flags
    earlier = _earlier_sheets(tabs, settings, reading)
    _read_shifts(source, tabs, settings, reading)
    rules = _rules(source, tabs, settings, reading)
    beside = sidecar(source.path, "changeovers")
    rules = finding.with_tables(rules, settings, reading, tabs, beside)
    ratios = _ratios(source, tabs, settings, reading)
    options = [ratio for ratio in ratios if isinstance(ratio, Option)]
    rules += [ratio for ratio in ratios if isinstance(ratio, Rule)]
    named = [feature.name for rule in rules for feature in rule.features]
    finder = HeaderFinder([option.name for option in options], settings.named_columns + named)
    table = tabs.cars(finder, "--sheet", settings.header_row)
    rules = [features.fitted_to(rule, table, reading) for rule in rules]
    ruled = features.FeatureReader(rules, [option.name for option in options], reading)
    table, roles = listings.orders(table, options, ruled, settings, reading)
    if kept and roles.colour is None:
        settings = _without_paint(kept, settings, flags, reading)
    spelt = {name: table.name(column) for name, column in roles.options.items()}
    options = [replace(o, name=spelt.get(key(o.name), o.name)) for o in options]
    reader = vehicles.CarReader(options, roles.colour is not None, reading, ruled)
    fleet, labels = listings.fleet(table, roles, reader.cars(table, roles), reading)
    previous: tuple[Car, ...] = ()
    if earlier:
        listed = earlier.cars(finder, "--previous-sheet")
        previous = listings.previous(listed, reader, options, settings, reading)
    tabs.account_for_the_rest(finder, settings)
    rules = [ruled.values.restated(rule) for rule in rules]
    with located(table.sheet.file):
        instance = Instance(
            source.path.stem,
            tuple(options),
            fleet.classes,
            rule="renault",  # The true one is set last, and this one counts every window.
            previous=previous,
            given_order=fleet.given_order,
            features=tuple(ruled.names.values()),
            shifts=tuple(reading.calendar.shifts) if reading.calendar else (),
        )
        instance = adjusted(instance, rules, settings, reading)
        instance = instance if instance.rules else _without_features(instance)
    doubts.about_midnight(instance, reading)
    doubts.about_spellings(table.sheet, instance.colour_names, "colours", reading)
    if not instance.batch_limit:
        doubts.about_title(table, reading)
    instance = instance.with_rule(settings.rule or default_rule(instance))
    doubts.about_absent_options(table, roles, instance, reading)
    doubts.about_windows(table.sheet, instance, reading)
    return OrderBook(instance, table, roles, dict(zip(labels, table.rows, strict=True)), reading)


def _without_features(instance: Instance) -> Instance:
    """Drops the cars' features if all rules became options, so that the day equals one given by
    ratios.
    """
    if not instance.features:
        return instance
    classes = tuple(replace(kind, features=()) for kind in instance.classes)
    previous = tuple(replace(car, features=()) for car in instance.previous)
    return replace(instance, classes=classes, previous=previous, features=())


def default_rule(instance: Instance) -> str:
    """The plant's rule for a book with any of the plant's features."""
    plain = len(instance.objectives) == 1 and not instance.previous and not instance.minds_colours
    return "windows" if plain and not instance.has_rules else "renault"


def _earlier_sheets(tabs: Tabs, settings: Settings, reading: Reading) -> Tabs | None:
    if settings.previous:
        tabs.leave_out(vocabulary.PREVIOUS_SHEET)
        found = sheets(Source.open(settings.previous, settings.encoding, is_plan=True))
        return Tabs(found, reading, settings.previous_sheet)
    names, flag = vocabulary.PREVIOUS_SHEET, "--previous-sheet"
    sheet = tabs.named(names, "previous cars", flag, settings.previous_sheet)
    return Tabs([sheet], reading, sheet.name) if sheet else None


def _without_paint(sheet: Sheet, settings: Settings, flags: Settings, reading: Reading) -> Settings:
    """Drops a sheet's settings for colours from a book that has none, unless the sheet is called
    `settings`.
    """
    paints = settings.batch_limit != flags.batch_limit or any(
        map(notation.means_colour, settings.objectives)
    )
    if not paints or vocabulary.SETTINGS_SHEET.is_sure(sheet.name):
        return settings
    reading.doubt(sheet, "its batch limit and objectives are not used: no column has colours")
    return replace(settings, batch_limit=flags.batch_limit, objectives=flags.objectives)


def _read_shifts(source: Source, tabs: Tabs, settings: Settings, reading: Reading) -> None:
    reading.hints, beside = settings.hints, sidecar(source.path, "shifts")
    if settings.shifts is not None:
        tabs.leave_out(vocabulary.SHIFT_SHEET)
        shift_table.read_given(settings.shifts, settings, reading)
    elif sheet := tabs.shifts(settings.shifts_sheet):
        shift_table.read(sheet, settings, reading)
    elif beside.is_file() and not is_none(settings.shifts_sheet):
        shift_table.read_given(beside, settings, reading)


def _rules(source: Source, tabs: Tabs, settings: Settings, reading: Reading) -> list[Rule]:
    given = settings.rules
    if given is not None:
        tabs.leave_out(vocabulary.RULE_SHEET)
    elif sheet := tabs.rules(settings.rules_sheet):
        return rule_table.read_rules(rule_table.required_table(sheet), settings, reading)
    elif sidecar(source.path, "rules").is_file() and not is_none(settings.rules_sheet):
        given = sidecar(source.path, "rules")
    return rule_table.given_rules(given or (), settings, reading)


def _ratios(
    source: Source, tabs: Tabs, settings: Settings, reading: Reading
) -> list[Option | Rule]:
    """Those of the ratio sheet or file, then those that only a flag gives."""
    path = settings.ratios_file
    table = None if path else tabs.ratios(settings.ratios_sheet)
    if not (path or table) and sidecar(source.path).is_file():
        path = sidecar(source.path)
    if path:
        elsewhere = Tabs(sheets(Source.open(path, settings.encoding)), reading)
        table = elsewhere.ratios(settings.ratios_sheet, alone=True)
        tabs.leave_out(vocabulary.RATIO_SHEET)
        if Path(path) != source.path:
            elsewhere.account_for_the_rest(HeaderFinder([]), replace(settings, sheet="none"))
    options = ratio_table.read_ratios(table, settings, reading) if table else []
    known = {key(option.name) for option in options}
    for name, text in settings.ratios.items():
        if key(name) not in known:
            options.append(Option(name, *notation.ratio(text, name)))
    return options

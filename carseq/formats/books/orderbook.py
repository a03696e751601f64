"""Reading a planner's order book into an instance.

A book has a row for each vehicle, or for each model with a quantity, and a column for each option.
Its other tables are read first, since they tell what the orders' columns mean: the settings, the
shifts, the rules and the ratios. Such a table comes from a flag, or else from a sheet of the book,
or else from a *sidecar*: a file beside the book, such as `day.ratios.csv` beside `day.csv`.
"""

import re
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

from carseq.cars import Car, Option
from carseq.day.parts import Part
from carseq.errors import located
from carseq.formats import notation
from carseq.formats.books import (
    features,
    flag_sheet,
    listings,
    ratio_table,
    rule_table,
    settings_table,
    vehicles,
)
from carseq.formats.books.adjusting import adjusted
from carseq.formats.books.changeovers import finding
from carseq.formats.books.plan_cars import PlanCars
from carseq.formats.books.tabs import Tabs
from carseq.formats.books.week import part_table, shift_table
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

# A header is looked for in so many characters of a text. More would slow the test of a large file.
_CHARACTERS_SEARCHED = 100_000


@dataclass(frozen=True)
class OrderBook:
    """The instance, and the planner's own rows that it came from."""

    instance: Instance
    table: Table
    roles: Roles
    rows: dict[str, Row]  # by vehicle id or class label
    reading: Reading
    read_cars: PlanCars | None = None
    settings: Settings | None = None  # the flags, with those that the book's sheets stand in for


def looks_like(source: Source, settings: Settings) -> bool:
    """Whether a text is an order book: a header that we know stands above a row as wide.

    It is none if a line of sizes comes first, as in CSPLib's format.
    """
    if settings.ratios_file or settings.header_row:
        return True
    flagged_keys = set(map(key, (*settings.ratios, *settings.named_columns)))

    def is_known(name: str) -> bool:
        return key(name) in flagged_keys or name in vocabulary.VEHICLE or name in vocabulary.MODEL

    top = source.text[:_CHARACTERS_SEARCHED]
    lines = [line for line in top.split("\n") if line.strip(" \t;,|+-=")]
    rows = [re.split(r"[;,\t|]", line.replace('"', "")) for line in lines[:MAX_TITLE_ROWS]]
    for row, below in pairwise(rows):
        # A # alone is the name of a column of numbers.
        is_comment = row[0].lstrip().startswith(("#", "%")) and row[0].strip() != "#"
        if is_comment:
            continue
        tokens = " ".join(row).split()
        is_line_of_sizes = len(tokens) > 1 and all(map(is_whole_number, tokens[:3]))
        if is_line_of_sizes:
            return False
        if 1 < len(row) <= len(below) and any(map(is_known, row)):
            return True
    return False


def read(source: Source, flags: Settings, reading: Reading | None = None) -> OrderBook:
    """Reads a book, and reports the faults of all its rows at once.

    A caller that passes its own `reading` can see from it how far this came, even if it fails.
    """
    return read_sheets(source.path.stem, sheets(source), flags, reading or Reading(), source.path)


def read_sheets(
    name: str, found: list[Sheet], flags: Settings, reading: Reading, path: Path | None = None
) -> OrderBook:
    """Reads a book from its sheets. Only with the `path` of their file are any sidecars read."""
    with reading.faults:
        if found[0].name and not flags.sheet:  # In a workbook, `--member` does what `--sheet` does.
            flags = replace(flags, sheet=flags.member)
        own_flags = flag_sheet.find(found)
        if own_flags:
            flags = flag_sheet.with_flags_of(own_flags, flags, reading)
            found = [sheet for sheet in found if sheet is not own_flags] or found
        reading.marks = MarkReader(flags.yes_mark, flags.no_mark)
        return _read(name, open_tabs(found, flags, reading, path), flags, reading)


def open_tabs(
    found: list[Sheet], flags: Settings, reading: Reading, path: Path | None = None
) -> Tabs:
    """The book's sheets. Those that flags name are kept for the tables that they are named for."""
    tabs = Tabs(found, reading, flags.sheet, path)
    named = [flags.settings_sheet]
    for file, sheet in flag_sheet.SHEET_BY_FILE.items():
        if getattr(flags, file) is None:  # Beside a file, the flag names a sheet of that file.
            named.append(getattr(flags, sheet))
    tabs.reserve([name for name in named if name and not is_none(name)])
    tabs.ignore(flags.ignore_sheet)
    return tabs


def _read(name: str, tabs: Tabs, flags: Settings, reading: Reading) -> OrderBook:
    """Reads each table in turn. The `settings` are the `flags` and those of a settings sheet."""
    # The other tables take their sheets first, and the orders are among those that are left.
    settings_sheet = tabs.settings(flags.settings_sheet)
    settings = flags
    if settings_sheet:
        settings = settings_table.with_settings(settings_sheet, flags, reading)
    previous_tabs = _previous_tabs(tabs, settings, reading)
    reading.hints = settings.hints
    _read_shifts(tabs, settings, reading)
    parts = _parts(tabs, settings, reading)
    options, rules = _options_and_rules(tabs, settings, reading)

    # Find the table of orders, and the roles of its columns.
    option_names = [option.name for option in options]
    own_rules = len(rules)
    rules += [part.as_rule() for part in parts]  # A part's cars are found as a rule's are.
    rule_columns = [feature.name for rule in rules for feature in rule.features]
    finder = HeaderFinder(option_names, settings.named_columns + rule_columns)
    table = tabs.cars(finder, "--sheet", settings.header_row)
    rules = [features.fitted_to(rule, table, reading) for rule in rules]
    feature_reader = features.FeatureReader(rules, option_names, reading)
    table, roles = listings.orders(table, options, feature_reader, settings, reading)
    if settings_sheet and roles.colour is None:
        settings = _without_colour_settings(settings_sheet, settings, flags, reading)
    options = _spelt_as_in_header(options, table, roles)

    # Read today's cars, and yesterday's.
    car_reader = vehicles.CarReader(options, roles.colour is not None, reading, feature_reader)
    fleet, labels = listings.fleet(table, roles, car_reader.cars(table, roles), reading)
    previous: tuple[Car, ...] = ()
    if previous_tabs:
        previous_table = previous_tabs.cars(finder, "--previous-sheet")
        previous = listings.previous(previous_table, car_reader, options, settings, reading)
    tabs.report_unused(finder, settings)

    rules = [feature_reader.values.restated(rule) for rule in rules]
    parts = [
        replace(part, when=rule.when) for part, rule in zip(parts, rules[own_rules:], strict=True)
    ]
    del rules[own_rules:]
    with located(table.sheet.file):
        instance = Instance(
            name,
            tuple(options),
            fleet.classes,
            rule="renault",  # This counting rule counts every window. The true one is set last.
            previous=previous,
            given_order=fleet.given_order,
            features=tuple(feature_reader.names.values()),
            shifts=tuple(reading.calendar.shifts) if reading.calendar else (),
        )
        instance = adjusted(instance, rules, settings, reading, parts)
        if not (instance.rules or instance.parts):
            instance = _without_features(instance)
    instance = _finished(instance, table, roles, settings, reading)
    rows = dict(zip(labels, table.rows, strict=True))
    return OrderBook(
        instance,
        table,
        roles,
        rows,
        reading,
        PlanCars(car_reader, options, rules, settings, reading),
        settings,
    )


def _spelt_as_in_header(options: list[Option], table: Table, roles: Roles) -> list[Option]:
    """The options, each named as its column is in the table of orders, if it has one."""
    spelling = {option_key: table.name(column) for option_key, column in roles.options.items()}
    return [replace(option, name=spelling.get(key(option.name), option.name)) for option in options]


def _finished(
    instance: Instance, table: Table, roles: Roles, settings: Settings, reading: Reading
) -> Instance:
    """Gives the instance its counting rule, and warns of whatever looks wrong in the whole day."""
    doubts.about_midnight(instance, reading)
    doubts.about_spellings(table.sheet, instance.colour_names, "colours", reading)
    if not instance.batch_limit:
        doubts.about_title(table, reading)
    instance = instance.with_rule(settings.rule or default_rule(instance))
    doubts.about_absent_options(table, roles, instance, reading)
    doubts.about_windows(table.sheet, instance, reading)
    return instance


def _without_features(instance: Instance) -> Instance:
    """Drops the cars' features. If its rules all became ratios, a day then equals one of ratios."""
    if not instance.features:
        return instance
    classes = tuple(replace(car_class, features=()) for car_class in instance.classes)
    previous = tuple(replace(car, features=()) for car in instance.previous)
    return replace(instance, classes=classes, previous=previous, features=())


def default_rule(instance: Instance) -> str:
    """The counting rule of a book that names none.

    It is "windows" for a day with nothing but ratios of one priority, and "renault" for any other.
    """
    if len(instance.objectives) != 1 or instance.previous:
        return "renault"
    if instance.minds_colours or instance.has_rules:
        return "renault"
    return "windows"


def _previous_tabs(tabs: Tabs, settings: Settings, reading: Reading) -> Tabs | None:
    """The sheets among which yesterday's cars are: those of a file, or one of the book's own."""
    if settings.previous:
        tabs.leave_out(vocabulary.PREVIOUS_SHEET)
        found = sheets(Source.open(settings.previous, settings.encoding, is_plan=True))
        return Tabs(found, reading, settings.previous_sheet)
    sheet = tabs.previous(settings.previous_sheet)
    return Tabs([sheet], reading, sheet.name) if sheet else None


def _without_colour_settings(
    sheet: Sheet, settings: Settings, flags: Settings, reading: Reading
) -> Settings:
    """The settings for a book without colours: those that a sheet gives for colours are dropped.

    They stay if the sheet is called `settings`, since it is then surely meant for us.
    """
    sheet_sets_batch_limit = settings.batch_limit != flags.batch_limit
    ranks_colour = any(map(notation.means_colour, settings.objectives))
    if not (sheet_sets_batch_limit or ranks_colour):
        return settings
    if vocabulary.SETTINGS_SHEET.is_sure(sheet.name):
        return settings
    reading.doubt(sheet, "its batch limit and objectives are not used: no column has colours")
    return replace(settings, batch_limit=flags.batch_limit, objectives=flags.objectives)


def _read_shifts(tabs: Tabs, settings: Settings, reading: Reading) -> None:
    """Gives the reading its calendar, from a flag, a sheet or a sidecar, if there is one."""
    if settings.shifts is not None:
        tabs.leave_out(vocabulary.SHIFT_SHEET)
        shift_table.read_given(settings.shifts, settings, reading)
        return
    sheet = tabs.shifts(settings.shifts_sheet)
    beside = tabs.sidecar("shifts")
    if sheet:
        shift_table.read(sheet, settings, reading)
    elif beside and not is_none(settings.shifts_sheet):
        shift_table.read_given(beside, settings, reading)


def _parts(tabs: Tabs, settings: Settings, reading: Reading) -> list[Part]:
    """The parts of a flag, a sheet or a sidecar."""
    if settings.parts is not None:
        tabs.leave_out(part_table.SHEET)
        return part_table.read_given(settings.parts, settings, reading)
    sheet, beside = tabs.parts(settings.parts_sheet), tabs.sidecar("parts")
    if sheet:
        return part_table.read(sheet, settings, reading)
    if beside and not is_none(settings.parts_sheet):
        return part_table.read_given(beside, settings, reading)
    return []


def _options_and_rules(
    tabs: Tabs, settings: Settings, reading: Reading
) -> tuple[list[Option], list[Rule]]:
    """Reads the rules, changeovers and ratios. A ratio for a part of the line is a rule."""
    rules = finding.with_tables(_rules(tabs, settings, reading), settings, reading, tabs)
    ratios = _ratios(tabs, settings, reading)
    options = [ratio for ratio in ratios if isinstance(ratio, Option)]
    rules += [ratio for ratio in ratios if isinstance(ratio, Rule)]
    return options, rules


def _rules(tabs: Tabs, settings: Settings, reading: Reading) -> list[Rule]:
    """The rules of a flag, a sheet or a sidecar."""
    if settings.rules is not None:
        tabs.leave_out(vocabulary.RULE_SHEET)
        return rule_table.given_rules(settings.rules or (), settings, reading)
    sheet = tabs.rules(settings.rules_sheet)
    if sheet:
        return rule_table.read_rules(rule_table.required_table(sheet), settings, reading)
    beside = tabs.sidecar("rules")
    if beside and not is_none(settings.rules_sheet):
        return rule_table.given_rules(beside, settings, reading)
    return []


def _ratios(tabs: Tabs, settings: Settings, reading: Reading) -> list[Option | Rule]:
    """The ratios of the table, and then those that only a flag gives."""
    table = _ratio_table(tabs, settings, reading)
    ratios = ratio_table.read_ratios(table, settings, reading) if table else []
    in_table = {key(ratio.name) for ratio in ratios}
    for name, text in settings.ratios.items():
        if key(name) not in in_table:
            ratios.append(Option(name, *notation.ratio(text, name)))
    return ratios


def _ratio_table(tabs: Tabs, settings: Settings, reading: Reading) -> Table | None:
    """The table of ratios of a flag's file, a sheet or a sidecar."""
    path = settings.ratios_file
    if not path:
        table = tabs.ratios(settings.ratios_sheet)
        if table:
            return table
        path = tabs.sidecar("ratios")
        if not path:
            return None
    other_tabs = Tabs(sheets(Source.open(path, settings.encoding)), reading)
    table = other_tabs.ratios(settings.ratios_sheet, alone=True)
    tabs.leave_out(vocabulary.RATIO_SHEET)
    if Path(path) != tabs.path:
        # No orders are wanted from this file, so a sheet of them needs no warning.
        other_tabs.report_unused(HeaderFinder([]), replace(settings, sheet="none"))
    return table

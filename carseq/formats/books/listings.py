"""The two lists of cars, today's and yesterday's: from a table to the cars in it."""

from collections.abc import Sequence
from dataclasses import replace

from carseq.cars import Car, Option
from carseq.errors import InputError, located, quoted
from carseq.formats import notation
from carseq.formats.books import features, vehicles
from carseq.formats.books.features import FeatureReader
from carseq.formats.books.week import limits
from carseq.formats.settings import Settings, is_none
from carseq.formats.tables import body, cancelled, doubts, groups, vocabulary
from carseq.formats.tables.reading import Reading, Skipped
from carseq.formats.tables.roles import (
    PLAN_COLUMNS,
    Roles,
    assign,
    is_distinct,
    is_our_plan,
    position,
    ranks,
)
from carseq.formats.tables.table import Table
from carseq.machine.limits import LIMITS, PLAN_COLUMNS_ADDED, within_limit
from carseq.names import key, words
from carseq.rules.picking import CarPicker
from carseq.rules.rule import Rule


def orders(
    table: Table,
    options: Sequence[Option],
    ruled: FeatureReader,
    settings: Settings,
    reading: Reading,
) -> tuple[Table, Roles]:
    """Sorts out a book's table: the roles of its columns, and the rows that are cars, in the order
    as given.
    """
    names = [option.name for option in options]
    table, hidden = body.visible(table, settings, reading)
    with located(table.sheet.file, table.header.line):
        spare = PLAN_COLUMNS_ADDED if is_our_plan(table) else 0
        within_limit("columns", max(len(row.cells) for row in (table.header, *table.rows)), spare)
    _refuse_too_many_rows(table, len(options), settings)
    roles = assign(table, names, _for_orders(table, settings, reading), needs_id=True)
    ruled.assign(table, roles, is_today=True)
    table, continued = groups.with_rows_continued(table, roles, settings, reading)
    table, headings = groups.without_headings(table, roles, settings, reading)
    table, skipped = body.cars_only(table, roles, settings, reading)
    skipped += continued + headings
    ruled.survey(table, roles)
    table, unwanted = _where(table, roles, settings, reading)
    unread = {*roles.filters, *roles.ignored, roles.id, roles.colour, *roles.options.values()}
    telling = [column for column in table.columns if column not in unread]
    ours = {*cancelled.flag_columns(table, reading)}
    table, withdrawn = cancelled.without_cancelled(table, telling, settings, reading)
    limits.assign(table, roles, settings, reading)
    flag = settings.position_column
    if flag and not is_none(flag):
        roles.position = table.flagged(flag)
    table.require_whole(roles.by_column())
    skipped = sorted(hidden + skipped + unwanted + withdrawn, key=lambda one: one.row.line)
    reading.used("orders", table, roles.by_column(), skipped)
    _account_for_marks(table, {*roles.taken, *ours}, bool(ruled.rules), reading)
    doubts.about_columns(table, roles, settings, reading)
    if roles.codes:
        listed = [name for name in names if key(name) not in roles.options]
        doubts.about_codes(table, roles, listed, reading)
    if not (options or ruled.rules or {roles.earliest, roles.latest, roles.date} != {None}):
        reading.doubt(table.sheet, "no option has a ratio")
    return table.sorted_by(roles.position), roles


def _refuse_too_many_rows(table: Table, options: int, settings: Settings) -> None:
    """A quick count, so that a book past the limits is refused before each row is looked at. It
    leaves out whatever may turn out to be no car."""
    most = min(LIMITS["cars"], LIMITS["cars times options"] // max(1, options))
    may_lose_rows = settings.where or settings.skip_rows or settings.cancelled_rows == "skip"
    if len(table.rows) <= most or may_lose_rows:
        return
    quantity = next(iter(table.called(vocabulary.QUANTITY)), None)
    cars = sum(
        len(row.cells) - row.cells.count("") > 1
        and row.cells[0] not in ("", table.header.cell(0))
        and row.cell(quantity) != "0"
        and vocabulary.NO_CAR_WORDS.isdisjoint(words(row.cells[0]))
        for row in table.rows
    )
    with located(table.sheet.file):
        within_limit("cars", cars)
        within_limit("cars times options", cars * options)


def _for_orders(table: Table, settings: Settings, reading: Reading) -> Settings:
    """`ignore` may name the columns of other tables. An inactive ratio's column has no role."""
    elsewhere = {n for n in settings.ignore if key(n) in reading.ignored}
    ignore = [n for n in settings.ignore if n not in elsewhere or table.column([n]) is not None]
    ignore += [name for name in reading.switched_off if table.column([name]) is not None]
    return replace(settings, ignore=ignore)


def _where(
    table: Table, roles: Roles, settings: Settings, reading: Reading
) -> tuple[Table, list[Skipped]]:
    """The rows that meet the condition, which is read as a rule's is."""
    if not settings.where:
        return table, []
    condition = Rule("where", settings.where, "none", source="--where")
    condition = features.fitted_to(condition, table, reading)
    reader, own = FeatureReader([condition], [], reading), replace(roles, features={})
    with reading.faults:
        reader.assign(table, own, is_today=True)
        reader.survey(table, own)
        roles.filters = {column for columns in own.features.values() for column in columns}
        table.require_values(roles.filters)
        cars = [Car((), None, found) for found in reader.read(table, own)]
    condition = reader.values.restated(condition)
    (is_kept,) = CarPicker(cars, [], list(reader.names.values())).marks(condition)
    if not is_kept.any():
        raise InputError(f"no row meets {quoted(settings.where)}", file=table.sheet.file)
    rows = list(zip(table.rows, is_kept.tolist(), strict=True))
    unwanted = [Skipped(row, "--where") for row, kept in rows if not kept]
    return replace(table, rows=[row for row, kept in rows if kept]), unwanted


def _account_for_marks(table: Table, taken: set[int], has_rules: bool, reading: Reading) -> None:
    """Without rules, a column of the usual marks can only be an option that lacks its ratio."""
    ours = {table.column([prefix + name]) for name in PLAN_COLUMNS for prefix in ("", "plan ")}
    ours |= {column for column in table.columns[:1] if ranks(table, column)}
    for name in vehicles.unrated_options(table, taken | ours, reading):
        cells = table.cells(table.header.cells.index(name))
        remedy = f"--ratio {quoted(name + '=1/3')}, or leave it out with --ignore {quoted(name)}"
        if has_rules or not all(map(notation.is_mark, cells)):
            text = f"no rule or ratio uses the marks in {quoted(name)}: say {remedy}"
            reading.doubt(table.sheet, text)
        else:
            with reading.faults.noted():
                raise table.error(f"option {quoted(name)} has no ratio: give one, such as {remedy}")


def fleet(
    table: Table, roles: Roles, cars: Sequence[Car], reading: Reading
) -> tuple[vehicles.Fleet, list[str]]:
    """The classes of a table's cars, and each row's vehicle id or class label."""
    assert roles.id is not None
    faults = reading.faults
    demand = vehicles.quantities(table, roles.quantity, reading)
    by_model = roles.quantity is not None and (
        set(demand) != {1} or vocabulary.QUANTITY.is_sure(table.name(roles.quantity))
    )
    name = table.name(roles.id)
    lines = set(zip(table.cells(roles.id), cars, strict=True))
    in_lines = set(demand) != {1} and (name not in vocabulary.VEHICLE or len(lines) == len(cars))
    if is_distinct(table, roles.id) or not (
        in_lines or name in vocabulary.MODEL or is_our_plan(table)
    ):
        labels = vehicles.unique_ids(table, roles.id, faults)
    else:
        labels = vehicles.model_labels(table, roles.id, cars)
    ends = limits.read(table, roles, sum(demand), reading)
    with located(table.sheet.file):
        if by_model:
            return vehicles.models(cars, labels, ends, demand), labels
        return vehicles.grouped(cars, labels, ends), labels


def previous(
    table: Table,
    reader: vehicles.CarReader,
    options: Sequence[Option],
    settings: Settings,
    reading: Reading,
) -> tuple[Car, ...]:
    """Yesterday's cars in the order built. Yesterday's plan will do: it has a row per car."""

    def here(flag: str | None) -> str | None:
        return flag if flag and (is_none(flag) or table.column([flag]) is not None) else None

    is_plan = table.column(["position"]) is not None
    own = Settings(
        colour_column=here(settings.colour_column) if reader.coloured else "none",
        quantity_column="none" if is_plan else here(settings.quantity_column),
        options_column=tuple(filter(here, settings.options_column)),
    )
    roles = assign(table, [option.name for option in options], own, needs_id=False)
    if reader.coloured and roles.colour is None:
        raise table.error("today's cars have colours, and these have no column for them")
    reader.features.assign(table, roles, is_today=False)
    table, unbuilt = table.split_backlog()
    table, skipped = body.cars_only(table, roles, own, reading)
    skipped += [Skipped(row, "deferred") for row in unbuilt]
    roles.position = position(table, roles.taken, settings.position_column)
    table.require_whole(roles.by_column())
    reading.used("previous cars", table, roles.by_column(), skipped)
    if roles.position is None and not is_none(settings.position_column):
        ids = table.called(vocabulary.VEHICLE)
        doubts.about_order(table, {*roles.taken, *ids}, reading)
    elif roles.position is not None and not settings.position_column:
        doubts.about_moved_rows(table, roles.position, reading)
    table = table.sorted_by(roles.position)
    counted = zip(
        reader.cars(table, roles),
        vehicles.quantities(table, roles.quantity, reading),
        strict=True,
    )
    return tuple(car for car, count in counted for _ in range(count))

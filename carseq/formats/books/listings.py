"""A book's two lists of cars, today's orders and yesterday's cars: from a table to its cars."""

from collections.abc import Sequence
from dataclasses import replace

from carseq.cars import EMPTY_MARK, Car, Option
from carseq.errors import Finding, InputError, Remedy, located, quoted
from carseq.formats import notation
from carseq.formats.books import features, vehicles
from carseq.formats.books.features import FeatureReader
from carseq.formats.books.week import limits, states
from carseq.formats.settings import Settings, is_none
from carseq.formats.sheets.grid import Row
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
    feature_reader: FeatureReader,
    settings: Settings,
    reading: Reading,
) -> tuple[Table, Roles]:
    """Sorts out the table of orders.

    Returns the table with only the rows that are cars to build, in the sequence as given, and the
    roles of its columns.
    """
    names = [option.name for option in options]
    table, hidden = body.visible(table, settings, reading)
    table, done = _still_to_build(table)
    _refuse_too_many_columns(table)
    _refuse_too_many_rows(table, len(options), settings)
    roles = assign(table, names, _settings_for_orders(table, settings, reading), needs_id=True)
    feature_reader.assign(table, roles, is_today=True)

    # Leave out the rows that are no cars.
    table, continued = groups.with_rows_continued(table, roles, settings, reading)
    table, headings = groups.without_headings(table, roles, settings, reading)
    table, no_cars = body.cars_only(table, roles, settings, reading)
    feature_reader.survey(table, roles)

    # Leave out the cars that are not to be built.
    table, unwanted = _rows_where(table, roles, settings, reading)
    no_status = {*roles.filters, *roles.ignored, roles.id, roles.colour, *roles.options.values()}
    may_say_cancelled = [column for column in table.columns if column not in no_status]
    cancel_flags = set(cancelled.flag_columns(table, reading))
    table, withdrawn = cancelled.without_cancelled(table, may_say_cancelled, settings, reading)

    limits.assign(table, roles, settings, reading)
    position_flag = settings.position_column
    if position_flag and not is_none(position_flag):
        roles.position = table.flagged(position_flag)
    table.require_whole(roles.by_column())
    skipped = hidden + done + no_cars + continued + headings + unwanted + withdrawn
    skipped.sort(key=lambda one: one.row.line)
    reading.used("orders", table, roles.by_column(), skipped)

    has_rules = bool(feature_reader.rules)
    _report_unused_marks(table, roles.taken | cancel_flags, has_rules, reading)
    doubts.about_columns(table, roles, settings, reading)
    doubts.about_mistyped_colours(table, roles.colour, reading)
    if roles.codes:
        coded = [name for name in names if key(name) not in roles.options]
        doubts.about_codes(table, roles, coded, reading)
    has_limits = any(column is not None for column in (roles.earliest, roles.latest, roles.date))
    if not (options or has_rules or has_limits):
        reading.doubt(table.sheet, "no option has a ratio")
    return table.sorted_by(roles.position), roles


def _still_to_build(table: Table) -> tuple[Table, list[Skipped]]:
    """A plan of ours may serve as a book. Its built cars and its empty places are no orders."""
    state = states.state_column(table) if is_our_plan(table) else None

    def why_no_order(row: Row) -> str | None:
        word = key(row.cell(state))
        return word if word in (states.BUILT, states.EMPTY) else None

    return body.without_rows(table, why_no_order)


def _refuse_too_many_columns(table: Table) -> None:
    """Holds the table to our limit. A plan of ours may exceed it by the columns that we added."""
    with located(table.sheet.file, table.header.line):
        spare = PLAN_COLUMNS_ADDED if is_our_plan(table) else 0
        width = max(len(row.cells) for row in (table.header, *table.rows))
        within_limit("columns", width, spare)


def _refuse_too_many_rows(table: Table, option_count: int, settings: Settings) -> None:
    """Refuses a book that is past our limits by a quick count, before each row is looked at.

    The count leaves out any row that may turn out to be no car.
    """
    most = min(LIMITS["cars"], LIMITS["cars times options"] // max(1, option_count))
    may_lose_rows = settings.where or settings.skip_rows or settings.cancelled_rows == "skip"
    if len(table.rows) <= most or may_lose_rows:
        return
    quantity_at = next(iter(table.called(vocabulary.QUANTITY)), None)
    cars = sum(_is_surely_a_car(row, table, quantity_at) for row in table.rows)
    with located(table.sheet.file):
        within_limit("cars", cars)
        within_limit("cars times options", cars * option_count)


def _is_surely_a_car(row: Row, table: Table, quantity_at: int | None) -> bool:
    filled_count = len(row.cells) - row.cells.count("")
    if filled_count < 2 or row.cell(quantity_at) == "0":
        return False
    first = row.cells[0]
    if first in ("", table.header.cell(0)):
        return False
    return vocabulary.NO_CAR_WORDS.isdisjoint(words(first))


def _settings_for_orders(table: Table, settings: Settings, reading: Reading) -> Settings:
    """The settings, with just those columns to ignore that concern the table of orders.

    `--ignore` may name a column that only another table has. And the column of an option whose
    ratio is inactive is ignored too.
    """

    def is_here(name: str) -> bool:
        return table.column([name]) is not None

    ignore = [name for name in settings.ignore if key(name) not in reading.ignored or is_here(name)]
    ignore += filter(is_here, reading.switched_off)
    return replace(settings, ignore=ignore)


def _rows_where(
    table: Table, roles: Roles, settings: Settings, reading: Reading
) -> tuple[Table, list[Skipped]]:
    """The table with only the rows that meet `--where`, and the other rows.

    The condition is read as the `when` of a rule. The columns that it names go to `roles.filters`.
    """
    if not settings.where:
        return table, []
    condition = Rule("where", settings.where, "none", source="--where")
    condition = features.fitted_to(condition, table, reading)
    reader = FeatureReader([condition], [], reading)
    own_roles = replace(roles, features={})
    with reading.faults:
        reader.assign(table, own_roles, is_today=True)
        reader.survey(table, own_roles)
        roles.filters = {column for columns in own_roles.features.values() for column in columns}
        table.require_values(roles.filters)
        cars = [Car((), None, found) for found in reader.read(table, own_roles)]
    condition = reader.values.restated(condition)
    (is_kept,) = CarPicker(cars, [], list(reader.names.values())).marks(condition)
    if not is_kept.any():
        raise InputError(f"no row meets {quoted(settings.where)}", file=table.sheet.file)
    kept = []
    unwanted = []
    for row, meets_it in zip(table.rows, is_kept.tolist(), strict=True):
        if meets_it:
            kept.append(row)
        else:
            unwanted.append(Skipped(row, "--where"))
    return replace(table, rows=kept), unwanted


def _report_unused_marks(table: Table, taken: set[int], has_rules: bool, reading: Reading) -> None:
    """Warns of each column of marks that nothing uses.

    Without rules, a column of the usual marks can only be an option that lacks its ratio, and is
    refused.
    """
    known: set[int | None] = set(taken)
    for name in PLAN_COLUMNS:
        known |= {table.column([name]), table.column([f"plan {name}"])}
    # A first column that numbers the rows holds no marks, even if it has only a 0 and a 1.
    if table.columns and ranks(table, table.columns[0]):
        known.add(table.columns[0])
    for name in vehicles.unrated_options(table, known, reading):
        column = table.header.cells.index(name)
        remedies = Remedy.naming("--ratio", f"{name}=1/3"), Remedy.naming("--ignore", name)
        if has_rules or not all(map(notation.is_mark, table.cells(column))):
            what = f"no rule or ratio uses the marks in {quoted(name)}"
            text = Finding(what, ": say {}, or leave it out with {}", *remedies)
            reading.doubt(table.sheet, text, column=column)
        else:
            advice = ": give one, such as {}, or leave it out with {}"
            cause = Finding(f"option {quoted(name)} has no ratio", advice, *remedies)
            reading.faults.add(table.error(cause, column=column))


def fleet(
    table: Table, roles: Roles, cars: Sequence[Car], reading: Reading
) -> tuple[vehicles.Fleet, list[str]]:
    """The classes of a table's cars, and each row's vehicle id or class label."""
    assert roles.id is not None
    demand = vehicles.quantities(table, roles.quantity, reading)
    if is_distinct(table, roles.id) or not _may_repeat_ids(table, roles.id, cars, demand):
        labels = vehicles.unique_ids(table, roles.id, reading.faults)
    else:
        labels = vehicles.model_labels(table, roles.id, cars)
    row_limits = limits.read(table, roles, sum(demand), reading)
    with located(table.sheet.file):
        if _has_a_row_per_model(table, roles, demand):
            return vehicles.models(cars, labels, row_limits, demand), labels
        return vehicles.grouped(cars, labels, row_limits), labels


def _may_repeat_ids(table: Table, id_at: int, cars: Sequence[Car], demand: list[int]) -> bool:
    """Whether several rows may share an id, because it names a model or an order of many lines."""
    name = table.name(id_at)
    if set(demand) != {1}:
        each_line_differs = len(set(zip(table.cells(id_at), cars, strict=True))) == len(cars)
        if name not in vocabulary.VEHICLE or each_line_differs:
            return True
    return name in vocabulary.MODEL or is_our_plan(table)


def _has_a_row_per_model(table: Table, roles: Roles, demand: list[int]) -> bool:
    """Whether the table has quantities. A column of ones counts only if its name is sure."""
    if roles.quantity is None:
        return False
    return set(demand) != {1} or vocabulary.QUANTITY.is_sure(table.name(roles.quantity))


def previous(
    table: Table,
    reader: vehicles.CarReader,
    options: Sequence[Option],
    settings: Settings,
    reading: Reading,
) -> tuple[Car, ...]:
    """Yesterday's cars, in the sequence in which they were built. Yesterday's plan will do."""
    own_settings = _settings_for_previous(table, settings, reader.coloured)
    roles = roles_of_earlier_cars(table, reader, options, settings)
    past, table = states.split_past(table)

    table, unbuilt = table.split_backlog()
    of_cars, skipped = body.cars_only(
        states.without_empty_places(table), roles, own_settings, reading
    )
    no_cars = {row.line for row, _ in skipped}
    table = replace(table, rows=[row for row in table.rows if row.line not in no_cars])
    skipped += [Skipped(row, "deferred") for row in unbuilt]
    roles.position = position(table, roles.taken, settings.position_column)
    table.require_whole(roles.by_column())
    reading.used("previous cars", table, roles.by_column(), skipped)
    if roles.position is None and not is_none(settings.position_column):
        ids = table.called(vocabulary.VEHICLE)
        doubts.about_order(table, {*roles.taken, *ids}, reading)
    elif roles.position is not None and not settings.position_column:
        doubts.about_moved_rows(table, roles.position, reading)

    table = replace(table, rows=[*past, *table.sorted_by(roles.position).rows])
    of_cars = states.without_empty_places(table)
    cars = zip(
        reader.cars(of_cars, roles),
        vehicles.quantities(of_cars, roles.quantity, reading),
        strict=True,
    )
    by_line = dict(zip((row.line for row in of_cars.rows), cars, strict=True))
    sequence: list[Car] = []
    for row in table.rows:
        empty_place = Car(
            (False,) * len(options), sequence[-1].colour if sequence else None, (EMPTY_MARK,)
        )
        car, quantity = by_line.get(row.line, (empty_place, 1))
        sequence += [car] * quantity
    return tuple(sequence)


def roles_of_earlier_cars(
    table: Table,
    reader: vehicles.CarReader,
    options: Sequence[Option],
    settings: Settings,
    for_all_rules: bool = False,
) -> Roles:
    """The columns that say of yesterday's cars, or of a plan's, what the book says of today's."""
    own_settings = _settings_for_previous(table, settings, reader.coloured)
    roles = assign(table, [option.name for option in options], own_settings, needs_id=False)
    if reader.coloured and roles.colour is None:
        raise table.error("today's cars have colours, and these have no column for them")
    reader.features.assign(table, roles, is_today=False, for_all_rules=for_all_rules)
    return roles


def _settings_for_previous(table: Table, settings: Settings, coloured: bool) -> Settings:
    """The flags for today's columns that also hold for the table of yesterday's cars."""

    def if_it_applies(flag: str | None) -> str | None:
        if flag and (is_none(flag) or table.column([flag]) is not None):
            return flag
        return None

    # A plan has a row for each car, whatever quantity the row kept from its book.
    is_plan = table.column(["position"]) is not None
    return Settings(
        colour_column=if_it_applies(settings.colour_column) if coloured else "none",
        quantity_column="none" if is_plan else if_it_applies(settings.quantity_column),
        options_column=tuple(filter(if_it_applies, settings.options_column)),
    )

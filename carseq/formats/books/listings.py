"""The two lists of cars, today's and yesterday's: from a table to the cars in it."""

from collections.abc import Sequence

from carseq.errors import located, quoted
from carseq.formats.books import features, vehicles
from carseq.formats.books.features import FeatureReader
from carseq.formats.settings import Settings, is_none
from carseq.formats.tables import body, doubts, vocabulary
from carseq.formats.tables.reading import Reading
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
from carseq.model import Car, Option
from carseq.names import key


def orders(
    table: Table,
    options: Sequence[Option],
    ruled: FeatureReader,
    settings: Settings,
    reading: Reading,
) -> tuple[Table, Roles]:
    """The rows that are cars, in the order as given."""
    names = [option.name for option in options]
    table, hidden = body.visible(table, settings, reading)
    roles = assign(table, names, settings, needs_id=True)
    ruled.assign(table, roles, is_today=True)
    table, skipped = body.cars_only(table, roles, settings, reading)
    features.assign_limits(table, roles, settings, reading)
    if (flag := settings.position_column) and not is_none(flag):
        roles.position = table.flagged(flag)
    table.require_whole(roles.by_column())
    reading.used(
        "orders", table, roles.by_column(), sorted(hidden + skipped, key=lambda s: s.row.line)
    )
    ours = {table.column([prefix + name]) for name in PLAN_COLUMNS for prefix in ("", "plan ")}
    ours |= {column for column in table.columns[:1] if ranks(table, column)}
    while name := vehicles.unrated_option(table, roles.taken | ours):
        remedy = f"--ratio {quoted(name + '=1/3')}, or leave it out with --ignore {quoted(name)}"
        if not ruled.rules:
            raise table.error(f"option {quoted(name)} has no ratio: give one, such as {remedy}")
        reading.doubt(
            table.sheet, f"no rule or ratio uses the marks in {quoted(name)}: say {remedy}"
        )
        ours |= {column for column in table.columns if table.name(column) == name}
    doubts.about_columns(table, roles, settings, reading)
    if roles.codes:
        listed = [name for name in names if key(name) not in roles.options]
        doubts.about_codes(table, roles, listed, reading)
    if not (options or ruled.rules or {roles.earliest, roles.latest} != {None}):
        reading.doubt(table.sheet, "no option has a ratio")
    return table.sorted_by(roles.position), roles


def fleet(table: Table, roles: Roles, cars: Sequence[Car]) -> tuple[vehicles.Fleet, list[str]]:
    """And each row's vehicle id or class label."""
    assert roles.id is not None
    demand = vehicles.quantities(table, roles.quantity)
    by_model = roles.quantity is not None and (
        set(demand) != {1} or vocabulary.QUANTITY.is_sure(table.name(roles.quantity))
    )
    name = table.name(roles.id)
    lines = set(zip(table.cells(roles.id), cars, strict=True))
    in_lines = set(demand) != {1} and (name not in vocabulary.VEHICLE or len(lines) == len(cars))
    if is_distinct(table, roles.id) or not (
        in_lines or name in vocabulary.MODEL or is_our_plan(table)
    ):
        labels = vehicles.unique_ids(table, roles.id)
    else:
        labels = vehicles.model_labels(table, roles.id, cars)
    limits = features.limits(table, roles)
    with located(table.sheet.file):
        if by_model:
            return vehicles.models(cars, labels, limits, demand), labels
        return vehicles.grouped(cars, labels, limits), labels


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
    table, skipped = body.cars_only(table, roles, own, reading)
    roles.position = position(table, roles.taken, settings.position_column)
    table.require_whole(roles.by_column())
    reading.used("previous cars", table, roles.by_column(), skipped)
    if roles.position is None and not is_none(settings.position_column):
        ids = table.called(vocabulary.VEHICLE)
        doubts.about_order(table, {*roles.taken, *ids}, reading)
    table = table.sorted_by(roles.position)
    counted = zip(
        reader.cars(table, roles), vehicles.quantities(table, roles.quantity), strict=True
    )
    return tuple(car for car, count in counted for _ in range(count))

"""Warnings about what was not used, and looks as if it matters. They need no list of names."""

from collections import Counter
from collections.abc import Collection, Iterable
from itertools import pairwise

from carseq.errors import quoted
from carseq.formats.settings import Settings
from carseq.formats.sheets.grid import Sheet
from carseq.formats.tables import marks, vocabulary
from carseq.formats.tables.codes import CodeReader
from carseq.formats.tables.reading import Reading
from carseq.formats.tables.roles import Roles, is_our_plan, ranks
from carseq.formats.tables.table import Table
from carseq.model import Instance
from carseq.names import key, nearest, words
from carseq.paint import last_batch
from carseq.rules.conditions import Feature, plain
from carseq.values.columns import filled_cells
from carseq.values.numbers import is_whole_number, readings, whole_number

LARGEST_QUANTITY = 1500  # above a day's cars, and below a year
MOST_COLOURS = 40
RARE = 3  # A slip of the keys is at least so many times rarer than the right word.
FEW_ROWS = 10  # in so few, a colour need not come twice
_ONE_CAR_EACH = {"vin", "fin", "niv", "chassis", "serial", "telaio", "bastidor"}


def about_columns(table: Table, roles: Roles, settings: Settings, reading: Reading) -> None:
    unused = [column for column in table.columns if column not in roles.taken]
    unexplained = [c for c in unused if not vocabulary.ATTRIBUTE.mentioned_in(table.name(c))]
    if roles.quantity is None and not settings.quantity_column and not is_our_plan(table):
        if roles.id is None or not _ONE_CAR_EACH.intersection(words(table.name(roles.id))):
            suspects = [c for c in unexplained if _like_quantities(table, c)]
            ask_for_column(table, suspects, "quantity", "each row counts as one car", reading)
    elif not settings.quantity_column and roles.quantity is not None:
        rivals = [c for c in unused if _is_rival_quantity(table, c, roles.quantity)]
        about_rivals(table, rivals, "quantity", roles.quantity, reading)
    if settings.colour_column:
        return
    if roles.colour is None:
        suspects = [c for c in unused if _like_colours(table, c, c in unexplained)]
        ask_for_column(table, suspects, "colour", "the day is planned without colours", reading)
    else:
        groups = len(set(table.cells(roles.colour)))
        rivals = table.called(vocabulary.COLOUR, roles.taken)
        pairs = {
            c: set(zip(table.cells(c), table.cells(roles.colour), strict=True)) for c in rivals
        }
        rivals = [c for c in rivals if not len(pairs[c]) == len(set(table.cells(c))) == groups]
        about_rivals(table, rivals, "colour", roles.colour, reading)


def ask_for_column(
    table: Table, suspects: list[int], role: str, outcome: str, reading: Reading
) -> None:
    """Warns that any of the `suspects` may have a role that no column was given. The `outcome` says
    what is done instead."""
    _ask(table, suspects, role, outcome, "none", reading)


def about_rivals(table: Table, rivals: list[int], role: str, used: int, reading: Reading) -> None:
    """Warns that other columns could fill the role of the one that is `used`."""
    name = quoted(table.name(used))
    _ask(table, rivals, role, f"{name} is used", name, reading)


def _ask(
    table: Table, suspects: list[int], role: str, outcome: str, as_done: str, reading: Reading
) -> None:
    if suspects:
        names, flag = [quoted(table.name(column)) for column in suspects[:4]], f"--{role}-column"
        choices = ", ".join(f"{flag} {name}" for name in names)
        reading.doubt(
            table.sheet,
            f"column {' or '.join(names)} may be the {role}, but {outcome}: "
            f"say {choices}, or {flag} {as_done}",
        )


def _is_rival_quantity(table: Table, column: int, used: int) -> bool:
    """Such as `Open Qty` beside `Ordered Qty`."""
    name, cells = table.name(column), filled_cells(table.cells(column))
    is_named = vocabulary.QUANTITY.mentioned_in(name) or vocabulary.PROGRESS.mentioned_in(name)
    if not is_named or name in vocabulary.VEHICLE or vocabulary.ATTRIBUTE.mentioned_in(name):
        return False
    are_counts = cells and all(readings(cell.split()[0]) for cell in cells)
    return bool(are_counts) and table.cells(column) != table.cells(used)


def _like_quantities(table: Table, column: int) -> bool:
    cells = [cell.split()[0] for cell in table.cells(column) if cell]
    if 2 * len(cells) <= len(table.rows) or not all(map(is_whole_number, cells)):
        return False
    numbers = [whole_number(cell) for cell in cells]
    counts_rows = len(numbers) > 3 and sorted(numbers) == list(
        range(min(numbers), min(numbers) + len(numbers))
    )
    is_position = table.name(column) in vocabulary.POSITION
    return 1 < max(numbers) <= LARGEST_QUANTITY and not counts_rows and not is_position


def _like_colours(table: Table, column: int, unexplained: bool) -> bool:
    cells = [cell for cell in table.cells(column) if cell]
    kinds, name = set(cells), table.name(column)
    if not cells or len(kinds) > MOST_COLOURS or all(map(marks.is_known, kinds)):
        return False
    painted = sum(bool(vocabulary.PAINTS.keys() & words(kind)) for kind in kinds)
    if vocabulary.COLOUR.mentioned_in(name) or 2 * painted > len(kinds):
        return True
    known = any(
        name in names for names in (vocabulary.MODEL, vocabulary.VEHICLE, vocabulary.POSITION)
    )
    repeated = 1 < len(kinds) < len(cells) or 1 < len(kinds) == len(cells) <= FEW_ROWS
    short = all(len(kind.split()) <= 3 for kind in kinds)
    numeric = all(not any(map(str.isalpha, kind)) for kind in kinds)
    full = 2 * len(cells) > len(table.rows)
    return unexplained and not known and repeated and short and full and not numeric


def about_order(table: Table, taken: set[int], reading: Reading) -> None:
    """Warns of a column that may hold the positions, where the rows were taken from the top
    down."""
    suspects = []
    for column in (column for column in table.columns if column not in taken):
        numbers, is_named = ranks(table, column), table.name(column) in vocabulary.POSITION
        if (numbers and numbers != sorted(numbers)) or (is_named and not numbers):
            suspects.append(column)
    ask_for_column(table, suspects, "position", "the rows are taken from the top down", reading)


def about_codes(table: Table, roles: Roles, missing: list[str], reading: Reading) -> None:
    cells = list({cell for column in roles.codes for cell in table.cells(column)})
    reader = CodeReader(missing, cells)
    codes = {key(code): code for cell in cells for code in reader.codes(cell)}
    others = sorted(code for bare, code in codes.items() if bare not in map(key, missing))
    ruled = {key(feature.value or feature.name) for feature in roles.features}
    unused = [code for code in others if key(code) not in ruled]
    for name in missing:
        parts = set(words(name))
        if key(name) not in codes:
            reading.doubt(table.sheet, f"no car lists {quoted(name)}{nearest(name, others)}")
        elif alike := [code for code in others if parts <= set(words(code))]:
            reading.doubt(
                table.sheet, f"the code {quoted(alike[0])} is not taken for {quoted(name)}"
            )
    if unused:
        more = f" and {len(unused) - 12} more" if len(unused) > 12 else ""
        reading.notes.append(f"Codes without a ratio, not used: {', '.join(unused[:12])}{more}.")


def about_absent_options(table: Table, roles: Roles, instance: Instance, reading: Reading) -> None:
    """A column of marks without any yes may have been misread, or lost in the export."""
    for option, cars in zip(instance.options, instance.demand @ instance.needs, strict=True):
        if not cars and key(option.name) in roles.options:
            text = f"no car has {quoted(option.name)}, so its ratio does nothing: check its column"
            reading.doubt(table.sheet, text)


def about_near_misses(
    table: Table, column: int, feature: Feature, others: Collection[str], reading: Reading
) -> None:
    """Warns of a value that a rule does not pick, though it looks like a slip for one that it does.

    It differs only in its punctuation, accents or width of letters. Or it is rare, and differs by
    about a letter.
    """
    wanted = str(feature.value)
    letters = "".join(words(wanted))
    if not any(map(str.isalpha, letters)):
        return
    counts = Counter(map(plain, table.cells(column)))
    for other in sorted(others):
        own = "".join(words(other))
        is_rare = 0 < RARE * counts[plain(other)] <= counts[plain(wanted)]
        is_slip = is_rare and own.isalpha() and len(own) > 4 and _differ_by_a_letter(own, letters)
        if own == letters or is_slip:
            reading.doubt(
                table.sheet,
                f"{quoted(other)} in column {quoted(table.name(column))} is not taken for "
                f"{quoted(wanted)}, which a rule names: if it is the same, spell it so",
            )


def _differ_by_a_letter(one: str, other: str) -> bool:
    from rapidfuzz.distance import DamerauLevenshtein

    return DamerauLevenshtein.distance(one, other) == 1


def about_spellings(sheet: Sheet, names: Iterable[str], what: str, reading: Reading) -> None:
    """Warns of two names that differ only in their punctuation, accents or width of letters."""
    spellings: dict[str, str] = {}
    for name in names:
        other = spellings.setdefault("".join(words(name)), name)
        if plain(other) != plain(name):
            reading.doubt(sheet, f"{quoted(other)} and {quoted(name)} are planned as two {what}")


def about_title(table: Table, reading: Reading) -> None:
    """Warns of a batch limit that stands above the header, where we do not read it."""
    for row in table.title:
        for cell in row.own().values():
            if "batchlimit" in key(cell):
                text = f"{quoted(cell)} is not read from above the header: say --batch-limit"
                reading.doubt(table.sheet, text, row)


def about_midnight(instance: Instance, reading: Reading) -> None:
    run = last_batch(instance)
    if instance.batch_limit and run and not instance.open_batch:
        reading.notes.append(
            f"The batch limit counts today's cars only. Yesterday ended with {run} of colour "
            f"{quoted(instance.previous[-1].colour)}: --carry-batch counts them too."
        )


def about_moved_rows(table: Table, column: int, reading: Reading) -> None:
    """Somebody who moves rows in a spreadsheet may not think to renumber them. Rows that are in
    the order of their ids were sorted, not moved."""
    others = (table.cells(other) for other in table.columns if other != column)
    if any(all(a < b for a, b in pairwise(cells)) for cells in others):
        return
    numbers = ranks(table, column) or []
    moved = (row for row, (a, b) in zip(table.rows[1:], pairwise(numbers), strict=False) if a > b)
    row = next(moved, None)
    if row:
        name = quoted(table.name(column))
        text = (
            f"the rows are not in the order of column {name}, which is the order taken: say "
            "--position-column none to take the rows from the top down, or --position-column "
            f"{name}"
        )
        reading.doubt(table.sheet, text, row)


def about_windows(sheet: Sheet, instance: Instance, reading: Reading) -> None:
    for j, option in enumerate(instance.options):
        if (
            not instance.window_starts(j)
            and instance.demand @ instance.needs[:, j] > option.capacity
        ):
            text = (
                f"the ratio of {quoted(option.name)} does not apply, since the day fills no window "
                "of it: --counting renault counts shorter ones too"
            )
            reading.doubt(sheet, text)

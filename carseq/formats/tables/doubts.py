"""Warnings about what was not used, and looks as if it matters.

They go mostly by the cells, so they catch columns whose names `vocabulary.py` lacks.
"""

from collections import Counter
from collections.abc import Collection, Iterable
from itertools import pairwise, permutations

from carseq.errors import Finding, Remedy, quoted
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

# What a column may hold and still be suspected of a role. Raising any of these warns of more.
LARGEST_QUANTITY = 1500  # in cars: above a day's output, and below the number of a year
MOST_COLOURS = 40  # distinct values
MOST_WORDS_IN_A_COLOUR = 3
FEW_ROWS = 10  # In so few rows, no colour need come twice.
LONGEST_CHANCE_RUN = 3  # So few consecutive numbers may be quantities; more number the rows.

# What is taken for a typing error. Raising either of these warns of less.
RARE = 3  # The error is at least so many times rarer than the right word.
SHORTEST_MISTYPED = 5  # in letters. Shorter words often differ by one letter on purpose.
MOST_COLOURS_COMPARED = 200  # Each is compared with each other, so more would slow the reading.

# How many a message names. Raising these only makes it longer.
COLUMNS_LISTED = 4
CODES_LISTED = 12

# Words for the number of a single vehicle. A row that has one needs no quantity.
_ONE_CAR_EACH = {"vin", "fin", "niv", "chassis", "serial", "telaio", "bastidor"}


def about_columns(table: Table, roles: Roles, settings: Settings, reading: Reading) -> None:
    """Warns of unused columns that may be the quantity or the colour, unless a flag settles it."""
    taken = roles.taken
    unused = [column for column in table.columns if column not in taken]
    if not settings.quantity_column:
        _about_quantity(table, roles, unused, reading)
    if not settings.colour_column:
        _about_colour(table, roles, unused, reading)


def _about_quantity(table: Table, roles: Roles, unused: list[int], reading: Reading) -> None:
    if roles.quantity is not None:
        rivals = [column for column in unused if _is_rival_quantity(table, column, roles.quantity)]
        about_rivals(table, rivals, "quantity", roles.quantity, reading)
    elif not _has_one_car_a_row(table, roles):
        suspects = [column for column in unused if _like_quantities(table, column)]
        ask_for_column(table, suspects, "quantity", "each row counts as one car", reading)


def _about_colour(table: Table, roles: Roles, unused: list[int], reading: Reading) -> None:
    if roles.colour is not None:
        named = table.called(vocabulary.COLOUR, roles.taken)
        rivals = [column for column in named if not _group_alike(table, column, roles.colour)]
        about_rivals(table, rivals, "colour", roles.colour, reading)
    else:
        suspects = [column for column in unused if _like_colours(table, column)]
        ask_for_column(table, suspects, "colour", "the day is planned without colours", reading)


def _has_one_car_a_row(table: Table, roles: Roles) -> bool:
    """Whether the table is a plan of ours, or its ids are those of single vehicles."""
    if is_our_plan(table):
        return True
    return roles.id is not None and not _ONE_CAR_EACH.isdisjoint(words(table.name(roles.id)))


def _group_alike(table: Table, one: int, other: int) -> bool:
    """Whether two columns' values go together one to one, as a colour's code and its name do."""
    cells = table.cells(one)
    other_cells = table.cells(other)
    pairs = set(zip(cells, other_cells, strict=True))
    return len(pairs) == len(set(cells)) == len(set(other_cells))


def ask_for_column(
    table: Table, suspects: list[int], role: str, outcome: str, reading: Reading
) -> None:
    """Warns that any of the `suspects` may have a role that no column was given.

    The `outcome` says what is done instead.
    """
    _ask(table, suspects, role, outcome, Remedy(f"--{role}-column", "none"), reading)


def about_rivals(table: Table, rivals: list[int], role: str, used: int, reading: Reading) -> None:
    """Warns that other columns could fill the role of the one that is `used`."""
    name = table.name(used)
    as_done = Remedy.naming(f"--{role}-column", name)
    _ask(table, rivals, role, f"{quoted(name)} is used", as_done, reading)


def _ask(
    table: Table, suspects: list[int], role: str, outcome: str, as_done: Remedy, reading: Reading
) -> None:
    """Offers the role's flag for each suspect, and the remedy `as_done` for no change."""
    if not suspects:
        return
    names = list(map(table.name, suspects[:COLUMNS_LISTED]))
    choices = [Remedy.naming(as_done.flag, name) for name in names]
    text = Finding(
        f"column {' or '.join(map(quoted, names))} may be the {role}, but {outcome}",
        ": say " + "{}, " * len(choices) + "or {}",
        *choices,
        as_done,
    )
    reading.doubt(table.sheet, text, column=suspects[0])


def about_unused_column(table: Table, column: int, reading: Reading) -> None:
    """Warns of a column without a role, in a table whose every column should have one."""
    name = table.name(column)
    ignore = Remedy.naming("--ignore", name)
    text = Finding(f"column {quoted(name)} is not used", ": say {} if that is right", ignore)
    reading.doubt(table.sheet, text, column=column)


def _is_rival_quantity(table: Table, column: int, used: int) -> bool:
    """Whether the column has other quantities than the `used` one: `Open Qty` beside `Qty`, say."""
    name = table.name(column)
    is_named = vocabulary.QUANTITY.mentioned_in(name) or vocabulary.PROGRESS.mentioned_in(name)
    if not is_named or name in vocabulary.VEHICLE or vocabulary.ATTRIBUTE.mentioned_in(name):
        return False
    cells = filled_cells(table.cells(column))
    are_numbers = bool(cells) and all(readings(cell.split()[0]) for cell in cells)
    return are_numbers and table.cells(column) != table.cells(used)


def _like_quantities(table: Table, column: int) -> bool:
    """Whether most rows have a small whole number here, which nothing else explains."""
    name = table.name(column)
    if vocabulary.ATTRIBUTE.mentioned_in(name) or name in vocabulary.POSITION:
        return False
    first_words = [cell.split()[0] for cell in table.cells(column) if cell]
    if 2 * len(first_words) <= len(table.rows) or not all(map(is_whole_number, first_words)):
        return False
    numbers = sorted(map(whole_number, first_words))
    are_consecutive = all(later == earlier + 1 for earlier, later in pairwise(numbers))
    counts_rows = are_consecutive and len(numbers) > LONGEST_CHANCE_RUN
    return 1 < max(numbers) <= LARGEST_QUANTITY and not counts_rows


def _like_colours(table: Table, column: int) -> bool:
    """Whether the column names colours, or has a few short texts that nothing else explains."""
    name = table.name(column)
    cells = [cell for cell in table.cells(column) if cell]
    values = set(cells)
    if not cells or len(values) > MOST_COLOURS or all(map(marks.is_known, values)):
        return False
    paints = [value for value in values if vocabulary.PAINTS.keys() & words(value)]
    if vocabulary.COLOUR.mentioned_in(name) or 2 * len(paints) > len(values):
        return True
    other_roles = (vocabulary.MODEL, vocabulary.VEHICLE, vocabulary.POSITION)
    if vocabulary.ATTRIBUTE.mentioned_in(name) or any(name in names for names in other_roles):
        return False
    repeats_enough = len(values) < len(cells) or len(cells) <= FEW_ROWS
    are_short = all(len(value.split()) <= MOST_WORDS_IN_A_COLOUR for value in values)
    has_letters = any(map(str.isalpha, "".join(values)))
    is_mostly_filled = 2 * len(cells) > len(table.rows)
    return len(values) > 1 and repeats_enough and are_short and has_letters and is_mostly_filled


def about_order(table: Table, taken: set[int], reading: Reading) -> None:
    """Warns of a column that may hold the positions, where rows were taken from the top down."""
    suspects = [
        column for column in table.columns if column not in taken and _like_positions(table, column)
    ]
    ask_for_column(table, suspects, "position", "the rows are taken from the top down", reading)


def _like_positions(table: Table, column: int) -> bool:
    """Whether the column would put the rows in another sequence, or only has a name for that."""
    numbers = ranks(table, column)
    if numbers:
        return numbers != sorted(numbers)
    return table.name(column) in vocabulary.POSITION


def about_codes(table: Table, roles: Roles, missing: list[str], reading: Reading) -> None:
    """Warns of options that no car lists, or that another code resembles; and notes unused codes.

    `missing` are the options that have no column of their own, and so are read from the codes.
    """
    cells = list({cell for column in roles.codes for cell in table.cells(column)})
    reader = CodeReader(missing, cells)
    code_by_key = {key(code): code for cell in cells for code in reader.codes(cell)}
    option_keys = set(map(key, missing))
    others = sorted(code for code in code_by_key.values() if key(code) not in option_keys)
    for name in missing:
        if key(name) not in code_by_key:
            reading.doubt(table.sheet, f"no car lists {quoted(name)}{nearest(name, others)}")
            continue
        name_words = set(words(name))
        alike = [code for code in others if name_words <= set(words(code))]
        if alike:
            text = f"the code {quoted(alike[0])} is not taken for {quoted(name)}"
            reading.doubt(table.sheet, text)

    keys_in_rules = {key(feature.value or feature.name) for feature in roles.features}
    unused = [code for code in others if key(code) not in keys_in_rules]
    if unused:
        listed = ", ".join(unused[:CODES_LISTED])
        more = f" and {len(unused) - CODES_LISTED} more" if len(unused) > CODES_LISTED else ""
        reading.notes.append(f"Codes without a ratio, not used: {listed}{more}.")


def about_absent_options(table: Table, roles: Roles, instance: Instance, reading: Reading) -> None:
    """Warns of a column of marks without any yes: it may be misread, or lost in the export."""
    cars_by_option = instance.demand @ instance.needs
    for option, cars in zip(instance.options, cars_by_option, strict=True):
        if not cars and key(option.name) in roles.options:
            text = f"no car has {quoted(option.name)}, so its ratio does nothing: check its column"
            reading.doubt(table.sheet, text)


def about_near_misses(
    table: Table, column: int, feature: Feature, others: Collection[str], reading: Reading
) -> None:
    """Warns of a value that a rule does not pick, though it looks like a slip for one that it does.

    Such a value differs only in its punctuation, accents or width of letters. Or it is rare, and
    differs by one letter. `others` are the column's values that the rule does not pick.
    """
    wanted = str(feature.value)
    letters = "".join(words(wanted))
    if not any(map(str.isalpha, letters)):
        return
    counts = Counter(map(plain, table.cells(column)))
    for other in sorted(others):
        other_letters = "".join(words(other))
        is_slip = _is_slip(other_letters, counts[plain(other)], letters, counts[plain(wanted)])
        if other_letters == letters or is_slip:
            reading.doubt(
                table.sheet,
                f"{quoted(other)} in column {quoted(table.name(column))} is not taken for "
                f"{quoted(wanted)}, which a rule names: if it is the same, spell it so",
            )


def _is_slip(letters: str, count: int, usual_letters: str, usual_count: int) -> bool:
    """Whether a word looks mistyped: it is rare, and differs from a usual one by one letter."""
    is_rare = 0 < RARE * count <= usual_count
    if not (is_rare and letters.isalpha() and len(letters) >= SHORTEST_MISTYPED):
        return False
    from rapidfuzz.distance import DamerauLevenshtein

    return DamerauLevenshtein.distance(letters, usual_letters) == 1


def about_mistyped_colours(table: Table, column: int | None, reading: Reading) -> None:
    """Warns of each rare colour that differs from a usual one by one letter."""
    if column is None:
        return
    cells = table.cells(column)
    counts = Counter(map(plain, cells))
    if len(counts) > MOST_COLOURS_COMPARED:
        return
    spelling = {plain(cell): cell for cell in reversed(cells)}
    letters = {colour: "".join(words(colour)) for colour in counts}
    for rare, usual in permutations(counts, 2):
        if _is_slip(letters[rare], counts[rare], letters[usual], counts[usual]):
            text = (
                f"{quoted(spelling[rare])} is planned as another colour than "
                f"{quoted(spelling[usual])}: if it is the same, spell it so"
            )
            reading.doubt(table.sheet, text, table.rows[cells.index(spelling[rare])], column)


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
                what = f"{quoted(cell)} is not read from above the header"
                reading.doubt(table.sheet, Finding(what, ": say {}", Remedy("--batch-limit")), row)


def about_midnight(instance: Instance, reading: Reading) -> None:
    """Notes that the batch limit leaves out the batch with which yesterday ended."""
    run = last_batch(instance)
    if instance.batch_limit and run and not instance.open_batch:
        what = (
            f"The batch limit counts today's cars only. Yesterday ended with {run} of colour "
            f"{quoted(instance.previous[-1].colour)}"
        )
        reading.note(Finding(what, ": {} counts them too.", Remedy("--carry-batch")))


def about_moved_rows(table: Table, column: int, reading: Reading) -> None:
    """Warns where the rows do not stand as their column of positions says.

    Somebody who moves rows in a spreadsheet may not think to renumber them. But rows that ascend in
    another column, such as their ids, were sorted and not moved.
    """
    if any(_ascends(table.cells(other)) for other in table.columns if other != column):
        return
    numbers = ranks(table, column) or []
    for index in range(1, len(numbers)):
        if numbers[index] < numbers[index - 1]:
            name = table.name(column)
            text = Finding(
                f"the rows are not in the order of column {quoted(name)}, which is the order taken",
                ": say {} to take the rows from the top down, or {}",
                Remedy("--position-column", "none"),
                Remedy.naming("--position-column", name),
            )
            reading.doubt(table.sheet, text, table.rows[index])
            return


def _ascends(cells: list[str]) -> bool:
    return all(earlier < later for earlier, later in pairwise(cells))


def about_windows(sheet: Sheet, instance: Instance, reading: Reading) -> None:
    """Warns of a ratio that the cars would overload, if only the day were as long as its window."""
    for index, option in enumerate(instance.options):
        if instance.window_starts(index):
            continue
        cars_with_option = instance.demand @ instance.needs[:, index]
        if cars_with_option > option.capacity:
            text = Finding(
                f"the ratio of {quoted(option.name)} does not apply, since the day fills no window "
                "of it",
                ": {} counts shorter ones too",
                Remedy("--counting", "renault"),
            )
            reading.doubt(sheet, text)

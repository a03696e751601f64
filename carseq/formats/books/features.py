"""Reading the *features* of a book's cars: the facts by which rules pick them.

A feature is a mark or a code, such as `two tone`, or a column's value, such as `market = UK`. Only
the features that some rule names are read.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

from carseq.errors import InputError, in_column, quoted
from carseq.formats import notation
from carseq.formats.books.rule_values import RuleValues, with_decimals_kept
from carseq.formats.tables import doubts, value_columns, vocabulary
from carseq.formats.tables.codes import WIDE_SEPARATORS, CodeReader
from carseq.formats.tables.marks import unknown
from carseq.formats.tables.reading import Reading
from carseq.formats.tables.roles import Roles
from carseq.formats.tables.table import Table
from carseq.names import key, nearest
from carseq.rules.conditions import BY, EACH, Feature, needs_quotes, plain
from carseq.rules.matching import matching
from carseq.rules.picking import absent, no_column
from carseq.rules.rule import Rule


def fitted_to(rule: Rule, table: Table, reading: Reading) -> Rule:
    """The rule with quotes around what only the table shows to be one name, or one number."""
    return with_decimals_kept(_with_names_quoted(rule, table), table, reading)


def _with_names_quoted(rule: Rule, table: Table) -> Rule:
    """The rule with quotes around each column name like `Park and Ride`, which holds a keyword."""
    for name in filter(needs_quotes, table.header.cells):
        if len(name.split()) > 1:
            unquoted = re.compile(rf'(?<![\w"]){re.escape(name)}(?![\w"])', re.IGNORECASE)
            when = unquoted.sub(r'"\g<0>"', rule.when)
            phrase = unquoted.sub(r'"\g<0>"', rule.rule)
            rule = replace(rule, when=when, rule=phrase)
    return rule


class FeatureReader:
    """Reads the features that the rules name from a table of cars.

    Today's table goes through `assign`, `survey` and `read`. Yesterday's table then needs only
    `assign` and `read`.

    Attributes:
        rules: The rules.
        values: The reader of the columns whose dates or numbers the rules use.
        names: The text that cars carry for each feature, by the feature's identity.
    """

    def __init__(self, rules: Sequence[Rule], options: Sequence[str], reading: Reading) -> None:
        self.rules = rules
        self.values = RuleValues(reading)
        self.names: dict[tuple[str, str | None], str] = {}
        self._option_keys = set(map(key, options))
        self._reading = reading
        # The names of each feature's columns in today's table, by the feature's identity.
        self._todays_columns: dict[tuple[str, str | None], list[str]] = {}

    def _wanted(self, rules: Iterable[Rule]) -> Iterable[tuple[Rule, Feature]]:
        """Each feature with its rule, but for the options, which cars have anyway."""
        for rule in rules:
            for feature in rule.features:
                if feature.value is not None or key(feature.name) not in self._option_keys:
                    yield rule, feature

    def assign(
        self, table: Table, roles: Roles, is_today: bool, for_all_rules: bool = False
    ) -> None:
        """Finds each feature's columns, and puts them in `roles.features`.

        Yesterday's cars need only the features of the rules that reach back to them. Cars that were
        built this week count in quotas too, and are read `for_all_rules`.
        """
        rules = [rule for rule in self.rules if is_today or for_all_rules or rule.reaches_back]
        for rule, feature in self._wanted(rules):
            columns = []
            with self._reading.faults.noted(), rule.blamed(rule.part_with(feature)):
                columns = self._find(table, roles, feature, is_today)
            roles.features[feature] = columns
            self.names.setdefault(feature.identity, str(feature.declared))
            self._todays_columns.setdefault(feature.identity, list(map(table.name, columns)))

    def _find(self, table: Table, roles: Roles, feature: Feature, is_today: bool) -> list[int]:
        """The column of the feature's name, or else those that stand in for it."""
        column = table.column([feature.name])
        if column is not None:
            return [column]
        if not feature.is_mark:
            columns = _column_by_role(table, roles, feature)
        elif is_today:
            columns = _code_columns(table, roles, feature)
        else:
            columns = self._columns_as_today(table, feature)
        if columns:
            return columns
        if not is_today:
            raise InputError(
                f"this rule reaches into yesterday's cars, and {table.sheet.file} has no column "
                f"for {quoted(str(feature))}"
            )
        if feature.is_mark:
            # The rule may say `Heron` where it means `model = Heron`.
            for column in table.columns:
                if _has_value(table, column, feature.name):
                    raise no_column(feature, table.name(column))
            if feature.may_be_absent:
                return []
        hint = nearest(feature.name, filter(None, table.header.cells))
        raise InputError(f"the book has no column {quoted(feature.name)}{hint}")

    def _columns_as_today(self, table: Table, feature: Feature) -> list[int]:
        """Yesterday's columns with the same names as the feature's columns have today."""
        found = [table.column([name]) for name in self._todays_columns[feature.identity]]
        return [column for column in found if column is not None]

    def survey(self, table: Table, roles: Roles) -> None:
        """Learns what the marks mean, and refuses a feature that no car has, unless it is quoted.

        This comes before flags leave any rows out, since those rows too show that a value is spelt
        right.
        """
        for column in roles.marks(table):
            self._reading.marks.learn(table.name(column), set(table.cells(column)))
        self._doubt_spellings_of_groups(table, roles)
        for rule, feature in self._wanted(self.rules):
            if feature.needs_cells or not roles.features[feature]:
                continue
            if feature.value is None and table.column([feature.name]) is not None:
                continue  # A column of its own shows that the name is spelt right.
            with self._reading.faults.noted(), rule.blamed(rule.part_with(feature)):
                self._require_some_car_with(table, roles, feature)

    def _doubt_spellings_of_groups(self, table: Table, roles: Roles) -> None:
        """Warns of two spellings of one value, in a column by which `each` groups the cars."""
        grouping: set[int] = set()
        for feature, columns in roles.features.items():
            if feature.relation == EACH:
                grouping.update(columns)
        for column in sorted(grouping - {roles.colour}):
            texts = [cell for cell in table.cells(column) if any(map(str.isalpha, cell))]
            what = f"values of {quoted(table.name(column))}"
            doubts.about_spellings(table.sheet, dict.fromkeys(texts), what, self._reading)

    def _require_some_car_with(self, table: Table, roles: Roles, feature: Feature) -> None:
        """Refuses a feature that no car has, since it is likely mistyped."""
        columns = roles.features[feature]
        # If making the tests fails, the feature keeps no columns, so `read` does not fail again.
        roles.features[feature] = []
        tests = {column: self._test(table, column, feature) for column in columns}
        roles.features[feature] = columns
        if feature.may_be_absent:
            return
        for column, has_feature in tests.items():
            if any(map(has_feature, set(table.cells(column)))):
                return
        # A yes or a no, compared with a column of marks, cannot be mistyped.
        if all(self._as_yes_or_no(table, column, feature) is not None for column in columns):
            return
        cells = {cell for column in columns for cell in table.cells(column)}
        if feature.value is None:
            cells |= set(table.header.cells)
        codes = [code for cell in cells for code in _codes(cell)]
        raise absent(feature, [*cells, *codes])

    def read(self, table: Table, roles: Roles) -> list[tuple[str, ...]]:
        """The features of each row. A car's own cell comes before other features of its column."""
        found: list[list[str]] = [[] for _ in table.rows]
        for (name, column), uses in self._whole_columns(roles).items():
            for of_row, cell in zip(found, self._cells(table, column, uses), strict=True):
                if cell:
                    of_row.append(f"{name} = {cell}")
        for feature, columns in roles.features.items():
            if feature.needs_cells:
                continue
            for column in columns:
                with self._reading.faults.noted(table.sheet.file):
                    for index in self._rows_with(table, column, feature):
                        found[index].append(self.names[feature.identity])
        return [tuple(dict.fromkeys(of_row)) for of_row in found]

    def _whole_columns(self, roles: Roles) -> dict[tuple[str, int], list[Feature]]:
        """The features that need each car's own cell, by the name and the index of their column."""
        uses: dict[tuple[str, int], list[Feature]] = {}
        for feature, columns in roles.features.items():
            if feature.needs_cells and columns:
                name = Feature.of(self.names[feature.identity]).name
                uses.setdefault((name, columns[0]), []).append(feature)
        return uses

    def _rows_with(self, table: Table, column: int, feature: Feature) -> list[int]:
        """The indices of the rows whose cell gives the feature. A bad cell is a fault only once."""
        has_feature = self._test(table, column, feature)
        verdicts: dict[str, bool] = {}
        indices = []
        for index, row in enumerate(table.rows):
            cell = row.cell(column)
            if cell not in verdicts:
                verdicts[cell] = False
                with self._reading.faults.noted(table.sheet.file, row.line):
                    verdicts[cell] = has_feature(cell)
            if verdicts[cell]:
                indices.append(index)
        return indices

    def _cells(self, table: Table, column: int, uses: Sequence[Feature]) -> list[str]:
        """The column's cells, with marks as 1 and 0, and with one spelling of dates and numbers."""
        name = table.name(column)
        cells = table.cells(column)
        is_due = any(use.relation == BY for use in uses)
        are_marks = self._reading.marks.are_marks(name, set(cells))
        if are_marks and not is_due and not all(map(str.isdecimal, cells)):
            meanings = self._reading.marks.meanings(name, set(cells))
            if meanings.of.keys() >= set(cells) and not meanings.assumed:
                return ["1" if meanings.of[cell] else "0" for cell in cells]
        uses_of_values = [use for use in uses if use.relation != EACH]
        if not uses_of_values:
            return cells
        return self.values.cells(table, column, uses_of_values)

    def _as_yes_or_no(self, table: Table, column: int, feature: Feature) -> bool | None:
        """What the feature's value means, if it is a mark and the column holds marks; else None."""
        marks = self._reading.marks
        name = table.name(column)
        cells = set(table.cells(column))
        if feature.value is None or not marks.are_marks(name, cells):
            return None
        meanings = {plain(cell): yes for cell, yes in marks.meanings(name, cells).of.items()}
        usual = notation.mark(feature.value, "") if notation.is_mark(feature.value) else None
        return meanings.get(plain(feature.value), usual)

    def _test(self, table: Table, column: int, feature: Feature) -> Callable[[str], bool]:
        """Makes a function that tells whether a cell of the column gives its car the feature."""
        name = table.name(column)
        cells = set(table.cells(column))
        # The feature `two tone` may have a column of marks with that name.
        if feature.value is None and key(name) == key(feature.name):
            return mark_test(table, column, self._reading, ", which a rule takes for marks,")
        # Or it is one of the codes in a cell such as `two tone; towbar`.
        if feature.value is None or name in vocabulary.CODES:
            reader = CodeReader([feature.value or feature.name], list(cells))
            return lambda cell: bool(reader.needs(cell))
        # The feature `towbar = yes` fits any mark for yes.
        wanted = self._as_yes_or_no(table, column, feature)
        if wanted is not None:
            is_yes = mark_test(table, column, self._reading)
            return lambda cell: is_yes(cell) == wanted
        # The feature `market = UK` fits a cell with that value, alone or in a list.
        values = cells | {code for cell in cells for code in _codes(cell)}
        hints = value_columns.hints_for(table, column, self._reading)
        match = matching(feature.value, values, hints)
        if match.assumed:
            self._reading.doubt(table.sheet, match.assumed)
        doubts.about_near_misses(table, column, feature, values - match.values, self._reading)
        return lambda cell: not match.values.isdisjoint([cell, *_codes(cell)])


def _column_by_role(table: Table, roles: Roles, feature: Feature) -> list[int]:
    """The column that `colour`, `id`, `model` or `class` stands for, whatever the book calls it."""
    # An id names a model where its row has a quantity. Otherwise it groups no cars.
    id_as_model = None if feature.needs_cells and roles.quantity is None else roles.id
    model = next(iter(table.called(vocabulary.MODEL)), id_as_model)
    by_name = {
        "colour": roles.colour,
        "color": roles.colour,
        "id": roles.id,
        "model": model,
        "class": model,
    }
    column = by_name.get(key(feature.name))
    return [] if column is None else [column]


def _code_columns(table: Table, roles: Roles, feature: Feature) -> list[int]:
    """The columns of codes in which to look for a feature that has no column of its own.

    The best have a name for codes and mention the feature. Next come lists that mention it, and
    last any column that has a name for codes.
    """
    taken = (roles.id, roles.colour, roles.quantity)
    free = [column for column in table.columns if column not in taken]
    reader = CodeReader([feature.name])
    mentioning = [column for column in free if any(map(reader.mentions, set(table.cells(column))))]
    named = [
        column for column in free if column in roles.codes or table.name(column) in vocabulary.CODES
    ]
    if not named:
        named = [
            column for column in mentioning if vocabulary.CODES.mentioned_in(table.name(column))
        ]
    named_and_mentioning = [column for column in named if column in mentioning]
    if named_and_mentioning:
        return named_and_mentioning
    lists = [column for column in mentioning if _has_lists(table.cells(column))]
    if lists:
        return lists
    # If the feature is a plain value of some column, it is no code, and the caller says so.
    if any(_has_value(table, column, feature.name) for column in free):
        return []
    return named


def _has_value(table: Table, column: int, value: str) -> bool:
    return plain(value) in map(plain, table.cells(column))


def mark_test(table: Table, column: int, reading: Reading, why: str = "") -> Callable[[str], bool]:
    """Makes a function that tells whether a cell of a column of marks says yes.

    The function refuses a cell that it cannot tell. `why` goes into that message.
    """
    meanings = reading.marks.meanings(table.name(column), set(table.cells(column)))
    if meanings.assumed:
        reading.doubt(table.sheet, meanings.assumed, column=column)

    def is_yes(cell: str) -> bool:
        if cell not in meanings.of:
            with in_column(column):
                raise InputError(unknown(cell, table.name(column), why))
        return meanings.of[cell]

    return is_yes


def _codes(cell: str) -> list[str]:
    """The items of a cell that is a list. A comma before a digit may be a decimal mark."""
    return [code.strip() for code in re.split(rf"[;|\n{WIDE_SEPARATORS}]|,(?!\d)", cell)]


def _has_lists(cells: Sequence[str]) -> bool:
    return any(len(_codes(cell)) > 1 for cell in cells)

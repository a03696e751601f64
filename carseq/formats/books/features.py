"""What rules ask of a book's own columns: each row's features, and its limits of position."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

from carseq.errors import InputError, quoted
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
    """The rule with quotes around any column name that holds a word such as `and`, like `Park and
    Ride`.
    """
    for name in filter(needs_quotes, table.header.cells):
        if name and len(name.split()) > 1:
            pattern = re.compile(rf'(?<![\w"]){re.escape(name)}(?![\w"])', re.IGNORECASE)
            when, phrase = (pattern.sub(lambda m: f'"{m[0]}"', t) for t in (rule.when, rule.rule))
            rule = replace(rule, when=when, rule=phrase)
    return rule


class FeatureReader:
    """Finds each feature's column in today's table, and then reads any table's rows."""

    def __init__(self, rules: Sequence[Rule], options: Sequence[str], reading: Reading) -> None:
        self.rules, self._options, self._reading = rules, set(map(key, options)), reading
        self.values = RuleValues(reading)
        self.names: dict[tuple[str, str | None], str] = {}
        self._columns: dict[tuple[str, str | None], list[str]] = {}

    def _wanted(self, rules: Iterable[Rule]) -> Iterable[tuple[Rule, Feature]]:
        for rule in rules:
            for feature in rule.features:
                if feature.value is not None or key(feature.name) not in self._options:
                    yield rule, feature

    def assign(self, table: Table, roles: Roles, is_today: bool) -> None:
        """Yesterday's cars need only what the rules that reach back ask of them."""
        rules = [rule for rule in self.rules if is_today or rule.reaches_back]
        for rule, feature in self._wanted(rules):
            columns = []
            with self._reading.faults.noted(), rule.blamed():
                columns = self._find(table, roles, feature, is_today)
            roles.features[feature] = columns
            self.names.setdefault(feature.identity, str(feature.declared))
            self._columns.setdefault(feature.identity, list(map(table.name, columns)))

    def _find(self, table: Table, roles: Roles, feature: Feature, is_today: bool) -> list[int]:
        column = table.column([feature.name])
        if column is not None:
            return [column]
        if not feature.is_mark:
            usual = {"colour": roles.colour, "color": roles.colour, "id": roles.id}
            # An id names a model where its row has a quantity. Otherwise it groups no cars.
            label = None if feature.needs_cells and roles.quantity is None else roles.id
            usual["model"] = usual["class"] = next(iter(table.called(vocabulary.MODEL)), label)
            column = usual.get(key(feature.name))
            if column is not None:
                return [column]
        elif is_today:
            free = [c for c in table.columns if c not in (roles.id, roles.colour, roles.quantity)]
            reader = CodeReader([feature.name])
            listing = [c for c in free if any(map(reader.mentions, set(table.cells(c))))]
            named = [c for c in free if c in roles.codes or table.name(c) in vocabulary.CODES]
            named = named or [c for c in listing if vocabulary.CODES.mentioned_in(table.name(c))]
            listing = [c for c in listing if c in named or _has_lists(table.cells(c))]
            is_value = any(plain(feature.name) in map(plain, table.cells(c)) for c in free)
            if listing or (named and not is_value):
                return [column for column in named if column in listing] or listing or named
        elif columns := [
            c for n in self._columns[feature.identity] if (c := table.column([n])) is not None
        ]:
            return columns
        if not is_today:
            raise InputError(
                f"this rule reaches into yesterday's cars, and {table.sheet.file} has no column "
                f"for {quoted(str(feature))}"
            )
        for column in table.columns if feature.is_mark else ():
            if plain(feature.name) in map(plain, table.cells(column)):
                raise no_column(feature, table.name(column))
        if feature.may_be_absent and feature.is_mark:
            return []
        hint = nearest(feature.name, filter(None, table.header.cells))
        raise InputError(f"the book has no column {quoted(feature.name)}{hint}")

    def survey(self, table: Table, roles: Roles) -> None:
        """Refuses a value that none of the book's cars has, unless it is in quotes. The rows that
        a flag then leaves out count too, since they show that it is spelt right."""
        for column in roles.marks(table):
            self._reading.marks.learn(table.name(column), set(table.cells(column)))
        grouping = {c for f, own in roles.features.items() if f.relation == EACH for c in own}
        for column in sorted(grouping - {roles.colour}):
            texts = [cell for cell in table.cells(column) if any(map(str.isalpha, cell))]
            what = f"values of {quoted(table.name(column))}"
            doubts.about_spellings(table.sheet, dict.fromkeys(texts), what, self._reading)
        for rule, feature in self._wanted(self.rules):
            if feature.needs_cells or not (columns := roles.features[feature]):
                continue
            if feature.value is None and table.column([feature.name]) is not None:
                continue
            with self._reading.faults.noted(), rule.blamed():
                roles.features[feature] = []  # If it is at fault, one message is enough.
                tests = {column: self._test(table, column, feature) for column in columns}
                roles.features[feature] = columns
                if not (
                    feature.may_be_absent
                    or any(any(map(has, set(table.cells(c)))) for c, has in tests.items())
                    or all(self._meaning(table, c, feature) is not None for c in columns)
                ):
                    cells = {cell for column in columns for cell in table.cells(column)}
                    cells |= set(table.header.cells if feature.value is None else ())
                    raise absent(feature, [*cells, *(c for cell in cells for c in _codes(cell))])

    def read(self, table: Table, roles: Roles) -> list[tuple[str, ...]]:
        """A car's own cell comes before any other feature of its column."""
        found: list[dict[str, None]] = [{} for _ in table.rows]
        uses: dict[tuple[str, int], list[Feature]] = {}
        for feature, columns in roles.features.items():
            if feature.needs_cells and columns:
                name = Feature.of(self.names[feature.identity]).name
                uses.setdefault((name, columns[0]), []).append(feature)
        for (name, column), features in uses.items():
            for own, cell in zip(found, self._cells(table, column, features), strict=True):
                if cell:
                    own[f"{name} = {cell}"] = None
        for feature, columns in roles.features.items():
            for column in () if feature.needs_cells else columns:
                with self._reading.faults.noted(table.sheet.file):
                    has, known = self._test(table, column, feature), dict[str, bool]()
                    for row, own in zip(table.rows, found, strict=True):
                        cell = row.cell(column)
                        if cell not in known:
                            known[cell] = False
                            with self._reading.faults.noted(table.sheet.file, row.line):
                                known[cell] = has(cell)
                        if known[cell]:
                            own[self.names[feature.identity]] = None
        return [tuple(own) for own in found]

    def _cells(self, table: Table, column: int, uses: Sequence[Feature]) -> list[str]:
        """Marks become 1 and 0, and dates and numbers get one spelling."""
        name, cells = table.name(column), table.cells(column)
        is_due = any(use.relation == BY for use in uses)
        are_marks = self._reading.marks.are_marks(name, set(cells))
        if are_marks and not is_due and not all(map(str.isdecimal, cells)):
            meanings = self._reading.marks.meanings(name, set(cells))
            if meanings.of.keys() >= set(cells) and not meanings.assumed:
                return [str(int(meanings.of[cell])) for cell in cells]
        valued = [use for use in uses if use.relation != EACH]
        return self.values.cells(table, column, valued) if valued else cells

    def _meaning(self, table: Table, column: int, feature: Feature) -> bool | None:
        """Yes or no, where a rule compares a column of marks with a mark."""
        name, cells, marks = table.name(column), set(table.cells(column)), self._reading.marks
        if feature.value is None or not marks.are_marks(name, cells):
            return None
        meanings = {plain(cell): yes for cell, yes in marks.meanings(name, cells).of.items()}
        usual = notation.mark(feature.value, "") if notation.is_mark(feature.value) else None
        return meanings.get(plain(feature.value), usual)

    def _test(self, table: Table, column: int, feature: Feature) -> Callable[[str], bool]:
        """Whether a cell of the column gives its car the feature."""
        name, cells = table.name(column), set(table.cells(column))
        if feature.value is None and key(name) == key(feature.name):
            return mark_test(table, column, self._reading, ", which a rule takes for marks,")
        if feature.value is None or name in vocabulary.CODES:
            reader = CodeReader([feature.value or feature.name], list(cells))
            return lambda cell: bool(reader.needs(cell))
        meaning = self._meaning(table, column, feature)
        if meaning is not None:
            is_yes = mark_test(table, column, self._reading)
            return lambda cell: is_yes(cell) == meaning
        values = cells | {code for cell in cells for code in _codes(cell)}
        match = matching(
            feature.value, values, value_columns.hints_for(table, column, self._reading)
        )
        if match.assumed:
            self._reading.doubt(table.sheet, match.assumed)
        doubts.about_near_misses(table, column, feature, values - match.values, self._reading)
        return lambda cell: not match.values.isdisjoint([cell, *_codes(cell)])


def mark_test(table: Table, column: int, reading: Reading, why: str = "") -> Callable[[str], bool]:
    """Whether a cell of the column says yes. One that cannot be told is an InputError."""
    meanings = reading.marks.meanings(table.name(column), set(table.cells(column)))
    if meanings.assumed:
        reading.doubt(table.sheet, meanings.assumed)

    def is_yes(cell: str) -> bool:
        if cell not in meanings.of:
            raise InputError(unknown(cell, table.name(column), why))
        return meanings.of[cell]

    return is_yes


def _codes(cell: str) -> list[str]:
    return [code.strip() for code in re.split(rf"[;|\n{WIDE_SEPARATORS}]|,(?!\d)", cell)]


def _has_lists(cells: Sequence[str]) -> bool:
    return any(len(_codes(cell)) > 1 for cell in cells)

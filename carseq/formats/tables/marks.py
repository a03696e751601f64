"""What the marks in a column mean. A cross is yes beside blanks, and no beside ticks."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from carseq.errors import Finding, Remedy, quoted
from carseq.formats import notation
from carseq.names import folded, key
from carseq.values.numbers import is_whole_number


def _set_of(marks: str) -> frozenset[str]:
    return frozenset(marks.split())


# `notation.is_mark` knows the words of five languages, and these are of others.
_YES = _set_of(
    "sim tak ano áno igen evet da kyllä sant да так 是 有 要 はい あり 有り 예 네 유 있음 ya +"
)
_NO = _set_of(
    "não nao nie ne nem hayir nej nei nee ei nu нет ні 否 无 無 不 没有 いいえ なし 無し 아니오 "
    "아니요 무 없음 tidak"
)
_TICKS = _set_of("✓ ✔ √ ☑ ✅ ● •")
_CIRCLES = _set_of("o ○ ◯ \u3007 ⭕ ◎")
_CROSSES_THAT_TICK = _set_of("x \u00d7 ☒ \u0445 \uff58")  # People tick a box only with these.
_CROSSES = _CROSSES_THAT_TICK | _set_of("✗ ✘ ✕ ✖ ❌")
_ALL = _YES | _NO | _TICKS | _CIRCLES | _CROSSES
# Letters that mean yes only beside their own letter for no: sim and não, oui and non, and so on.
_INITIALS = {"s": "n", "o": "n", "v": "f", "w": "f"}
# A column with more distinct texts than this holds something else than yes and no. If it is raised,
# it takes longer to tell that a column of ids has no marks.
MOST_SPELLINGS = 200


class Meanings(NamedTuple):
    """What a column's cells mean.

    Attributes:
        of: True for yes and False for no, for each cell whose meaning can be told.
        assumed: A warning, if one of those meanings is a guess.
    """

    of: dict[str, bool]
    assumed: str = ""


class MarkReader:
    """Tells what the marks in a book's columns mean.

    It remembers what crosses meant in each column. That decides for a column that has nothing but
    crosses, here or in the table of yesterday's cars.

    Args:
        yes: The values of `--yes-mark`. Each is a mark, or `COLUMN=MARK`.
        no: The values of `--no-mark`, in the same form.
    """

    def __init__(self, yes: Sequence[str] = (), no: Sequence[str] = ()) -> None:
        # By a column's key and a mark. The key is empty where a flag holds for all columns.
        self._flagged: dict[tuple[str, str], bool] = {}
        for flags, meaning in ((no, False), (yes, True)):
            for flag in flags:
                column, _, mark = flag.rpartition("=")
                self._flagged[key(column), _bare(mark)] = meaning
        self._cross_by_column: dict[str, bool] = {}

    def learn(self, name: str, cells: Iterable[str]) -> None:
        """Remembers what a cross means in this column, if other marks beside it show that.

        A flag for one column tells nothing of the others, so it is left out here.
        """
        marks = set(map(_bare, cells))
        if len(marks) < 2:
            return
        meanings = self._meanings(name, marks, self._flags_for("")).of
        for cross in marks & _CROSSES:
            if cross in meanings:
                self._cross_by_column.setdefault(key(name), meanings[cross])

    def are_marks(self, name: str, cells: Iterable[str]) -> bool:
        """Whether a column that may hold anything has only cells that say yes or no."""
        cells = set(cells)
        if len(cells) > MOST_SPELLINGS + len(self._flagged):
            return False
        if set(map(_bare, cells)) - {""} == {"o"}:  # A lone O may be a letter that means anything.
            return False
        return cells <= self.meanings(name, cells).of.keys()

    def meanings(self, name: str, cells: Iterable[str]) -> Meanings:
        """What each cell means in the column of that name."""
        return self._meanings(name, cells, self._flags_for("") | self._flags_for(key(name)))

    def _flags_for(self, column_key: str) -> dict[str, bool]:
        return {
            mark: meaning
            for (column, mark), meaning in self._flagged.items()
            if column == column_key
        }

    def _meanings(self, name: str, cells: Iterable[str], flagged: dict[str, bool]) -> Meanings:
        """Settles the plain and the flagged marks, then a flagged one's opposite, then crosses."""
        mark_of = {cell: _bare(cell) for cell in cells}
        marks = set(mark_of.values())
        flagged = {mark: meaning for mark, meaning in flagged.items() if mark in marks}
        known = _plain_and_flagged(marks, flagged)
        guessed = _add_opposite_of_flag(known, marks, flagged)

        crosses = sorted((marks & _CROSSES) - known.keys())
        if crosses:
            meaning, is_sure = self._cross(name, crosses, known)
            if meaning is not None:
                known |= dict.fromkeys(crosses, meaning)
                if not is_sure:
                    guessed = crosses[0]

        by_cell = {cell: known[mark] for cell, mark in mark_of.items() if mark in known}
        if guessed is None:
            return Meanings(by_cell)
        cell = next(cell for cell, mark in mark_of.items() if mark == guessed)
        return Meanings(by_cell, _warning_of_guess(name, cell, known[guessed]))

    def _cross(
        self, name: str, crosses: list[str], known: dict[str, bool]
    ) -> tuple[bool | None, bool]:
        """What a cross means beside the known marks, or None; and whether that is beyond doubt."""
        yes_marks = {mark for mark, meaning in known.items() if meaning}
        has_mark_for_no = any(mark and not meaning for mark, meaning in known.items())
        has_blanks = "" in known
        can_tick = set(crosses) <= _CROSSES_THAT_TICK
        elsewhere = self._cross_by_column.values()
        is_no_elsewhere = not all(elsewhere)

        if yes_marks & (_TICKS | _CIRCLES):
            if has_mark_for_no:
                return None, False
            # In some places O and X are yes and no, and in others it is the other way round.
            return False, not has_blanks and "o" not in yes_marks
        if yes_marks and not has_mark_for_no and not has_blanks:
            return False, not can_tick  # Otherwise every car would need the option.
        if not known:  # The column has nothing but crosses.
            if key(name) in self._cross_by_column:
                return self._cross_by_column[key(name)], True
            if is_no_elsewhere:
                return False, not any(elsewhere)
        if can_tick:
            return True, not is_no_elsewhere
        if yes_marks:
            return False, False
        return None, False


def _plain_and_flagged(marks: set[str], flagged: dict[str, bool]) -> dict[str, bool]:
    """The meanings that the marks have by themselves, or that flags give them."""
    known = {}
    for mark in marks:
        meaning = _plain_meaning(mark, marks)
        if meaning is not None:
            known[mark] = meaning
    known |= flagged
    # Beside a cross that a flag explains, a circle means the opposite.
    for cross in flagged.keys() & _CROSSES:
        for circle in (marks & _CIRCLES) - flagged.keys():
            known[circle] = not flagged[cross]
    return known


def _add_opposite_of_flag(
    known: dict[str, bool], marks: set[str], flagged: dict[str, bool]
) -> str | None:
    """Where a flag has named one of two marks, adds the other to `known` as its opposite.

    Returns that other mark if its meaning is only a guess.
    """
    unexplained = marks - known.keys() - {""}
    meanings_so_far = {meaning for mark, meaning in known.items() if mark}
    if not flagged or len(unexplained) != 1 or len(meanings_so_far) != 1:
        return None
    (other,) = unexplained
    # Blanks may be the opposite already, and `x` may be only another way to write a flagged `(x)`.
    is_doubtful = "" in marks or any(other in mark for mark in flagged)
    if is_doubtful and other in _CROSSES:  # Then a cross keeps the meaning that it has anyway.
        return None
    known[other] = not next(iter(flagged.values()))
    return other if is_doubtful else None


def _warning_of_guess(name: str, cell: str, meaning: bool) -> str:
    word = "yes" if meaning else "no"
    other_word = "no" if meaning else "yes"
    return Finding(
        f"in column {quoted(name)}, {quoted(cell)} is taken for {word}",
        ": say {} if that is right, or else {}",
        Remedy.naming(f"--{word}-mark", f"{name}={cell}"),
        Remedy.naming(f"--{other_word}-mark", f"{name}={cell}"),
    )


def _bare(cell: str) -> str:
    """The cell's mark: without case, and without the selector that makes a sign an emoji."""
    return folded(cell).strip().replace("\ufe0f", "")


def _plain_meaning(mark: str, column_marks: set[str]) -> bool | None:
    """The meaning of a mark among its column's marks; None for a cross or an unknown text."""
    if mark in _CROSSES:
        return None
    if mark in _CIRCLES:
        if "0" in column_marks:  # The circle may be a mistyped 0.
            return None
        # A hollow circle says no beside a full one, a tick or a 1, and otherwise it says yes.
        return column_marks.isdisjoint(_TICKS) and "1" not in column_marks
    if mark in _YES or mark in _TICKS:
        return True
    if mark in _INITIALS and _INITIALS[mark] in column_marks:
        return True
    if mark in _NO:
        return False
    return notation.mark(mark, "") if notation.is_mark(mark) else None


def is_known(cell: str) -> bool:
    """Whether the cell could be a mark, in one column or another."""
    return notation.is_mark(cell) or _bare(cell) in _ALL


def unknown(cell: str, name: str, why: str = "") -> str:
    """What to say of a cell whose meaning cannot be told. `why` follows the column's name."""
    cause = f"{quoted(name)}{why} must be 1/0, x, yes/no or true/false, not {quoted(cell)}"
    if is_whole_number(cell):
        return cause
    choices = [Remedy.naming(flag, f"{name}={cell}") for flag in ("--yes-mark", "--no-mark")]
    return Finding(cause, "; if that is a mark, say {} or {}", *choices)

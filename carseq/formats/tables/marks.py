"""What the marks in a column mean. A cross is yes beside blanks, and no beside ticks."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from carseq.errors import quoted
from carseq.formats import notation
from carseq.names import folded, key
from carseq.values.numbers import is_whole_number

# `notation.is_mark` knows the words of five languages, and these are of others.
_YES = "sim tak ano áno igen evet da kyllä sant да так 是 有 要 はい あり 有り 예 네 유 있음 ya +"
_NO = "não nao nie ne nem hayir nej nei nee ei nu нет ні 否 无 無 不 没有 いいえ なし 無し 아니오"
_NO += " 아니요 무 없음 tidak"
_TICKS = "✓ ✔ √ ☑ ✅ ● •"
_CIRCLES = "o ○ ◯ \u3007 ⭕ ◎"
_CROSSES = "x \u00d7 ☒ \u0445 \uff58 ✗ ✘ ✕ ✖ ❌"
_CROSSES_THAT_TICK = _CROSSES.split()[:5]  # People tick a box with these, and not with the rest.
# Letters that mean yes only beside their own letter for no: sim and não, oui and non, and so on.
_INITIALS = {"s": "n", "o": "n", "v": "f", "w": "f"}
MOST_SPELLINGS = 200  # of yes and no in one column. One with more texts holds something else.


class Meanings(NamedTuple):
    """Yes or no for each cell that can be told, and what was `assumed`, if the reader may
    differ."""

    of: dict[str, bool]
    assumed: str = ""


class MarkReader:
    """Each flag is a mark, or `COLUMN=MARK`. It remembers what crosses meant in each column, for
    a table of yesterday's cars, or a column, that has nothing but crosses."""

    def __init__(self, yes: Sequence[str] = (), no: Sequence[str] = ()) -> None:
        flags = [
            (text.rpartition("="), meaning) for meaning, own in enumerate((no, yes)) for text in own
        ]
        self._flagged = {(key(column), _bare(mark)): bool(m) for (column, _, mark), m in flags}
        self._crosses: dict[str, bool] = {}

    def learn(self, name: str, cells: Iterable[str]) -> None:
        """A flag for one column tells nothing of the others, so it is left out here."""
        marks = set(map(_bare, cells))
        if len(marks) < 2:
            return
        meanings = self._meanings(name, marks, self._flags_for("")).of
        for cross in marks.intersection(_CROSSES.split()).intersection(meanings):
            self._crosses.setdefault(key(name), meanings[cross])

    def _flags_for(self, column_key: str) -> dict[str, bool]:
        return {mark: says for (own, mark), says in self._flagged.items() if own == column_key}

    def are_marks(self, name: str, cells: Iterable[str]) -> bool:
        """For a column that may hold anything else."""
        cells = set(cells)
        if len(cells) > MOST_SPELLINGS + len(self._flagged):
            return False
        if set(map(_bare, cells)) - {""} == {"o"}:
            return False
        return cells <= self.meanings(name, cells).of.keys()

    def meanings(self, name: str, cells: Iterable[str]) -> Meanings:
        """What each cell means in the column of that name."""
        return self._meanings(name, cells, self._flags_for("") | self._flags_for(key(name)))

    def _meanings(self, name: str, cells: Iterable[str], flagged: dict[str, bool]) -> Meanings:
        bare = {cell: _bare(cell) for cell in cells}
        marks = set(bare.values())
        flagged = {mark: meaning for mark, meaning in flagged.items() if mark in marks}
        known = {mark: meaning for mark in marks if (meaning := _word(mark, marks)) is not None}
        known |= flagged
        for cross in flagged.keys() & _CROSSES.split():
            known |= dict.fromkeys(
                marks.intersection(_CIRCLES.split()) - flagged.keys(), not known[cross]
            )
        others = marks - known.keys() - {""}
        guess: tuple[str, bool] | None = None
        if flagged and len(others) == 1 and len({known[m] for m in known if m}) == 1:
            # A flag has named one of two marks, so the other may be its opposite. But a cross
            # beside blanks, or beside a mark such as (x), keeps the meaning that it has.
            (other,), opposite = others, not next(iter(flagged.values()))
            is_variant = any(other in mark for mark in flagged)
            if other not in _CROSSES.split() or not ("" in marks or is_variant):
                known[others.pop()] = opposite
                guess = (other, opposite) if "" in marks or is_variant else None
        crosses = sorted(others.intersection(_CROSSES.split()))
        meaning, is_sure = self._cross(name, crosses, known) if crosses else (None, True)
        if meaning is not None:
            known |= dict.fromkeys(crosses, meaning)
            guess = guess if is_sure else (crosses[0], meaning)
        assumed = ""
        if guess:
            cell = next(cell for cell, mark in bare.items() if mark == guess[0])
            word, other_word = ("yes", "no") if guess[1] else ("no", "yes")
            flag = quoted(f"{name}={cell}")
            assumed = (
                f"in column {quoted(name)}, {quoted(cell)} is taken for {word}: "
                f"say --{word}-mark {flag} if that is right, or else --{other_word}-mark {flag}"
            )
        return Meanings(
            {cell: known[mark] for cell, mark in bare.items() if mark in known}, assumed
        )

    def _cross(
        self, name: str, crosses: list[str], known: dict[str, bool]
    ) -> tuple[bool | None, bool]:
        """What a cross means beside the known marks, and whether that is beyond doubt."""
        yeses = {mark for mark, meaning in known.items() if meaning}
        says_no = any(mark and not meaning for mark, meaning in known.items())
        can_tick = set(crosses) <= set(_CROSSES_THAT_TICK)
        if yeses.intersection((_TICKS + " " + _CIRCLES).split()):
            # In some places O and X are yes and no, and in others it is the other way round.
            return (None, False) if says_no else (False, "" not in known and "o" not in yeses)
        if yeses and not (says_no or "" in known):  # Otherwise every car would need the option.
            return False, not can_tick
        if not known and key(name) in self._crosses:
            return self._crosses[key(name)], True
        is_no_elsewhere = False in self._crosses.values()
        if not known and is_no_elsewhere:
            return False, all(not meaning for meaning in self._crosses.values())
        return (True, not is_no_elsewhere) if can_tick else (False if yeses else None, False)


def _bare(cell: str) -> str:
    """Without case, and without the selector that makes a sign an emoji."""
    return folded(cell).strip().replace("\ufe0f", "")


def _word(mark: str, together: set[str]) -> bool | None:
    """The meaning of any mark but a cross."""
    if mark in _CROSSES.split():
        return None
    if mark in _CIRCLES.split():  # A hollow circle is the opposite of a full one, and may be a 0.
        is_opposed = together.intersection([*_TICKS.split(), "1"])
        return None if "0" in together else not is_opposed
    if mark in (*_YES.split(), *_TICKS.split()) or _INITIALS.get(mark) in together:
        return True
    if mark in _NO.split():
        return False
    return notation.mark(mark, "") if notation.is_mark(mark) else None


def is_known(cell: str) -> bool:
    """Whether it is a mark in some column."""
    return notation.is_mark(cell) or _bare(cell) in _ALL


def unknown(cell: str, name: str, why: str = "") -> str:
    """What to say of a cell whose meaning cannot be told. `why` follows the column's name."""
    cause = f"{quoted(name)}{why} must be 1/0, x, yes/no or true/false, not {quoted(cell)}"
    if is_whole_number(cell):
        return cause
    flag = quoted(f"{name}={cell}")
    return f"{cause}; if that is a mark, say --yes-mark {flag} or --no-mark {flag}"


_ALL = frozenset(" ".join((_YES, _NO, _TICKS, _CIRCLES, _CROSSES)).split())

"""What we raise, or warn of, when the input is at fault or no search can run."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

FAULTS_LISTED = 50  # A message lists so many faults, and only counts the rest.
LONGEST_QUOTATION = 60  # characters; a message cuts a longer value short


# A table's column: its number from 0, or the role that it has, such as "priority".
ColumnOrRole = int | str


class Remedy(NamedTuple):
    """A setting that would settle a fault or a doubt. The command line words it as a flag, and the
    page shows it as a button.

    Attributes:
        flag: The setting's flag, such as "--hidden-rows".
        value: None where the user must choose the value, or the flag takes none.
        is_a_name: Whether the value is the user's own text, which a message puts in quotes.
    """

    flag: str
    value: str | None = None
    is_a_name: bool = False

    @classmethod
    def naming(cls, flag: str, name: str) -> "Remedy":
        """The remedy whose value is a name of the user's, such as that of a column."""
        return cls(flag, name, is_a_name=True)

    def __str__(self) -> str:
        if self.value is None:
            return self.flag
        return f"{self.flag} {quoted(self.value) if self.is_a_name else self.value}"


class Where(str):
    """A file or a sheet, or one `line` of it, as messages name it."""

    file: str
    line: int | None

    def __new__(cls, file: str, line: int | None = None) -> "Where":
        where = super().__new__(cls, file if line is None else f"{file}, line {line}")
        where.file = file
        where.line = line
        return where


class Finding(str):
    """The message of a fault or a doubt. As a text it is what the command line says, and its
    attributes let the page say the same without flags.

    Args:
        what: What was found. It must make sense by itself.
        advice: How the command line goes on, with a `{}` for each remedy.
        *remedies: The settings that would settle it.
    """

    what: str
    remedies: tuple[Remedy, ...]
    where: Where | None = None
    column: ColumnOrRole | None = None

    def __new__(cls, what: str, advice: str = "", *remedies: Remedy) -> "Finding":
        finding = super().__new__(cls, what + (advice.format(*remedies) if remedies else advice))
        finding.what = what
        finding.remedies = remedies
        return finding

    @classmethod
    def of(cls, text: str) -> "Finding":
        """Any message as a finding. A plain text has no remedy."""
        return text if isinstance(text, Finding) else cls(text)

    def at(self, where: str, column: ColumnOrRole | None = None) -> "Finding":
        """The same finding, with its place in front. An empty place changes nothing."""
        if not where:
            return self
        placed = Finding(f"{where}: {self}")
        placed.what = self.what
        placed.remedies = self.remedies
        placed.where = where if isinstance(where, Where) else Where(where)
        placed.column = column
        return placed


class InputError(ValueError):
    """Bad input. Its message has the file, the place and the cause.

    Args:
        cause: What is wrong, and how to mend it.
        place: A line number, or any other place in words.
        file: The file, if there is one.
    """

    def __init__(self, cause: str, place: int | str | None = None, file: object = None) -> None:
        super().__init__(cause, place, file)
        self.cause = cause
        self.place = f"line {place}" if isinstance(place, int) else place
        self.file = file
        self._line = place if isinstance(place, int) else None
        self.column: ColumnOrRole | None = None  # that of the cell to mend, if it is known
        self.option: str | None = None  # the option whose name may be the true fault

    def _within(self, file: object, place: int | str | None) -> "InputError":
        """The same error in this file, and at this place unless it has its own."""
        own_place = self.place if self._line is None else self._line
        error = InputError(self.cause, own_place or place, file)
        error.column = self.column
        error.option = self.option
        return error

    def as_finding(self) -> Finding:
        """The cause, with the place and the remedies as data."""
        where = self.file
        if not isinstance(where, Where):
            where = Where(str(where or ""), self._line if where else None)
        return Finding.of(self.cause).at(where, self.column)

    def __str__(self) -> str:
        where = ", ".join(str(part) for part in (self.file, self.place) if part)
        return f"{where}: {self.cause}" if where else self.cause


class NoPlanError(InputError):
    """The input is well formed, but no sequence can keep all of its restrictions."""


class Faults:
    """Collects the faults of many rows, so that one run reports them all.

    As a context manager, it raises the collected faults when its block ends. They then replace any
    InputError that the block itself raised, which may only follow from a row that was left out.
    """

    def __init__(self) -> None:
        self._found: dict[str, InputError] = {}

    @property
    def found(self) -> list[InputError]:
        """The faults so far, the oldest first."""
        return list(self._found.values())

    def __enter__(self) -> "Faults":
        return self

    def __exit__(self, error_type: object, error: BaseException | None, traceback: object) -> None:
        has_other_error = error is not None and not isinstance(error, InputError)
        if self._found and not has_other_error:
            raise self._as_one_error() from None

    def _as_one_error(self) -> InputError:
        faults = self.found
        if len(faults) == 1:
            return faults[0]
        lines = list(self._found)[:FAULTS_LISTED]
        unlisted = len(faults) - len(lines)
        if unlisted:
            lines.append(f"and {unlisted:,} more")
        files = {str(fault.file) for fault in faults}
        common_file = faults[0].file if len(files) == 1 else None
        cause = "\n  ".join([f"{len(faults):,} faults:", *lines])
        return InputError(cause, file=common_file)

    @contextmanager
    def noted(self, file: object = None, place: int | str | None = None) -> Iterator[None]:
        """Keeps an InputError that is raised inside, and goes on after the block."""
        try:
            with located(file, place):
                yield
        except InputError as error:
            self.add(error)

    def add(self, error: InputError) -> None:
        """Keeps the error, unless one with the same message is kept already."""
        self._found.setdefault(str(error), error)


class InputWarning(UserWarning):
    """The input was read on an assumption that the user should know of."""


class SearchError(RuntimeError):
    """Every search failed, as when numba cannot be loaded.

    Args:
        failure: What the first job raised.
        answer: The result or front with only a first sequence, or None where there is none.
    """

    def __init__(self, failure: str, answer: Any = None) -> None:
        super().__init__(f"no search could run: {failure}")
        self.answer = answer


@contextmanager
def located(file: object = None, place: int | str | None = None) -> Iterator[None]:
    """Adds the file and place to any InputError raised inside that lacks them."""
    try:
        yield
    except InputError as error:
        if error.file:
            raise
        raise error._within(file, place) from None


@contextmanager
def in_column(column: ColumnOrRole | None) -> Iterator[None]:
    """Names the column of the cell to mend in any InputError raised inside that names none."""
    try:
        yield
    except InputError as error:
        if error.column is None:
            error.column = column
        raise


def quoted(value: object) -> str:
    """A user's value as it should stand in a message: escaped, and short."""
    text = repr(value)
    if len(text) <= LONGEST_QUOTATION:
        return text
    return text[: LONGEST_QUOTATION - len("...")] + "..."

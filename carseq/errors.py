"""What we raise, or warn of, when the input is at fault or no search can run."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

FAULTS_LISTED = 50  # A message lists so many faults, and only counts the rest.
LONGEST_QUOTATION = 60  # characters; a message cuts a longer value short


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
        raise InputError(error.cause, error.place or place, file) from None


def quoted(value: object) -> str:
    """A user's value as it should stand in a message: escaped, and short."""
    text = repr(value)
    if len(text) <= LONGEST_QUOTATION:
        return text
    return text[: LONGEST_QUOTATION - len("...")] + "..."

"""What we raise, or warn of, when the input is at fault."""

from collections.abc import Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """Bad input, with the file, the place and the cause in its message."""

    def __init__(self, cause: str, place: int | str | None = None, file: object = None) -> None:
        super().__init__(cause, place, file)
        self.cause = cause
        self.place = f"line {place}" if isinstance(place, int) else place
        self.file = file

    def __str__(self) -> str:
        where = ", ".join(str(part) for part in (self.file, self.place) if part)
        return f"{where}: {self.cause}" if where else self.cause


class InputWarning(UserWarning):
    """The input was read on an assumption that the user should know of."""


@contextmanager
def located(file: object = None, place: int | str | None = None) -> Iterator[None]:
    """Add the file and place to any InputError raised inside that lacks them."""
    try:
        yield
    except InputError as error:
        if error.file:
            raise
        raise InputError(error.cause, error.place or place, file) from None


def quoted(value: object) -> str:
    """A user's value as it should stand in a message: escaped, and short."""
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."

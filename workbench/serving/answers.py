"""How a planner settles a doubt: with one of the reader's flags, but none that takes a file."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import click

from carseq import InputError
from carseq.errors import quoted
from workbench.flags import input_options

_READER = click.command()(input_options(lambda inputs: inputs.settings))
FLAGS = {
    option.opts[0]: option
    for option in _READER.params
    if isinstance(option, click.Option) and not isinstance(option.type, click.Path)
}
IN_TABLES = ("--ratio",)  # The page has a cell for it.
_MEANINGS = {
    ("--hidden-rows", "skip"): "Leave the hidden rows out",
    ("--hidden-rows", "use"): "Use the hidden rows",
    ("--cancelled-rows", "skip"): "Leave the cancelled rows out",
    ("--cancelled-rows", "use"): "Use the cancelled rows",
    ("--date-order", "dmy"): "The day comes first",
    ("--date-order", "mdy"): "The month comes first",
    ("--date-order", "ymd"): "The year comes first",
    ("--decimal-mark", "point"): "Decimals follow a point",
    ("--decimal-mark", "comma"): "Decimals follow a comma",
    "--carry-batch": "Count yesterday's last run",
    "--ignore": "Ignore the column {}",
    "--yes-mark": "{} means yes",
    "--no-mark": "{} means no",
    "--skip-rows": "Skip row {}",
    "--keep-rows": "Keep row {}",
}


class DoubtAnswer(NamedTuple):
    flag: str
    value: str

    @property
    def in_words(self) -> str:
        if self.flag == "--ratio":  # A message's ratio is only an example.
            return f"Give {self.value.rpartition('=')[0]} a ratio"
        column, _, mark = self.value.rpartition("=")
        if self.flag in ("--yes-mark", "--no-mark") and column:
            return f"{_MEANINGS[self.flag].format(mark)} in {column}"
        usual = f"{title_of(self.flag)}: {{}}"
        return _MEANINGS.get(self, _MEANINGS.get(self.flag, usual)).format(self.value)

    def to_json(self) -> dict[str, str]:
        return {**self._asdict(), "label": self.in_words}


def title_of(flag: str) -> str:
    return flag.lstrip("-").replace("-", " ").capitalize()


def choices_of(option: click.Option) -> list[str]:
    return list(getattr(option.type, "choices", ()))


def with_answers(settings: dict[str, Any], answers: Iterable[DoubtAnswer]) -> dict[str, Any]:
    """The answers come after the settings, and replace them unless their flag may be repeated."""
    for flag, value in answers:
        if flag not in FLAGS:
            raise InputError(f"there is no setting {quoted(flag)}")
        try:
            argument = flag if FLAGS[flag].is_flag else f"{flag}={value}"
            said = _READER.invoke(_READER.make_context("", [argument]))[name := FLAGS[flag].name]
        except click.UsageError as error:
            raise InputError(f"{title_of(flag)}: {error.message}") from None
        if FLAGS[flag].multiple and (earlier := settings.get(str(name))):
            said = (*earlier, *said) if isinstance(said, tuple) else earlier | said
        settings = settings | {str(name): said}
    return settings

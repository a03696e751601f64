"""How a planner settles a doubt: with one of the reader's flags, but none that takes a file."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import click

from carseq import InputError
from carseq.errors import quoted
from workbench.flags import input_options

# This command only returns its settings, so that an answer is parsed just as a flag would be.
_READER = click.command()(input_options(lambda inputs: inputs.settings))
# These are the flags that the page may set, each under its preferred name.
FLAGS = {
    option.opts[0]: option
    for option in _READER.params
    if isinstance(option, click.Option) and not isinstance(option.type, click.Path)
}
IN_TABLES = ("--ratio",)  # The page has table cells for these flags, and so lists no setting.
# These are the labels of buttons, by flag and value or by flag alone. The value goes in for "{}".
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
    """A flag with its value, which a planner has picked or may pick. A switch has an empty
    value."""

    flag: str
    value: str

    @property
    def in_words(self) -> str:
        """The label of the answer's button."""
        name, _, mark = self.value.rpartition("=")
        if self.flag == "--ratio":  # A message's ratio is only an example.
            return f"Give {name} a ratio"
        if self.flag in ("--yes-mark", "--no-mark") and name:
            return f"{_MEANINGS[self.flag].format(mark)} in {name}"
        if (self.flag, self.value) in _MEANINGS:
            return _MEANINGS[self.flag, self.value]
        if self.flag in _MEANINGS:
            return _MEANINGS[self.flag].format(self.value)
        return f"{title_of(self.flag)}: {self.value}"

    def to_json(self) -> dict[str, str]:
        return {**self._asdict(), "label": self.in_words}


def preferred_name(flag: str) -> str:
    """The name that a flag has in `FLAGS`: "--objective" is "--counting". An unknown flag stays."""
    for name, option in FLAGS.items():
        if flag in option.opts:
            return name
    return flag


def title_of(flag: str) -> str:
    """What the page calls a flag: "--batch-limit" is "Batch limit"."""
    return flag.lstrip("-").replace("-", " ").capitalize()


def choices_of(option: click.Option) -> list[str]:
    """The values that a flag allows, or none if it takes any."""
    return list(getattr(option.type, "choices", ()))


def with_answers(settings: dict[str, Any], answers: Iterable[DoubtAnswer]) -> dict[str, Any]:
    """The reader's settings with these answers applied.

    An answer replaces its setting, unless its flag may be repeated. Then it adds to the setting.
    """
    for flag, value in answers:
        if flag not in FLAGS:
            raise InputError(f"there is no setting {quoted(flag)}")
        name = str(FLAGS[flag].name)
        setting = _parsed(flag, value)[name]
        earlier = settings.get(name)
        if FLAGS[flag].multiple and earlier:
            # A repeated flag gives a tuple, or else a set or a dictionary.
            setting = (*earlier, *setting) if isinstance(setting, tuple) else earlier | setting
        settings = settings | {name: setting}
    return settings


def _parsed(flag: str, value: str) -> dict[str, Any]:
    """The settings that a command with only this flag would have."""
    argument = flag if FLAGS[flag].is_flag else f"{flag}={value}"
    try:
        return _READER.invoke(_READER.make_context("", [argument]))
    except click.UsageError as error:
        raise InputError(f"{title_of(flag)}: {error.message}") from None

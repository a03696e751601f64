"""Rewords a reader's faults and doubts for a planner, who has buttons and no flags.

A *fault* stops a book from being read, and a *doubt* is a warning of what the reader assumed. Their
messages name the flags that would settle them. So the buttons are made from the message, and a new
message needs no work on the page.
"""

import ast
import re
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from carseq import InputError
from workbench.display.words import counted
from workbench.serving.answers import FLAGS, DoubtAnswer, choices_of, title_of

# This matches a text in either sort of quotes, but not from the apostrophe of "yesterday's".
QUOTED = r"""(?<!\w)(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")"""
# A list of up to this many choices becomes buttons. Of a longer list, the planner types one under
# the settings.
MOST_CHOICES = 12
# The next two patterns first match a quoted text by itself, so that a user's own name is passed
# over even if it looks like a flag.
# This finds a flag, as in "--sheet 'Mon'" or "pick one with --sheet: a, b".
_FLAG = re.compile(
    rf"{QUOTED}|"
    r"(?P<pick>(?<=pick one with ))?"
    r"(?<![\w-])(?P<flag>--[a-z-]+)"
    r"(?(pick): (?P<listed>.+)"  # After "pick one with", the rest is a list of choices.
    rf"|(?: (?P<word>{QUOTED}|[\w=-]+))?)"  # Otherwise the next word may be the flag's value.
)
# This finds advice that ends a message, such as ": say --ignore 'x' or --sheet none".
_LAST_ADVICE = re.compile(
    rf"{QUOTED}|"
    r"(?P<advice>[:;.] (?:if that is a mark, )?(?:[Ss]ay|give one, such as|name it with) "
    rf"--(?:{QUOTED}|[^.])*+$)"
)
# These flags are none of the page's settings, so a message names what stands for them there.
_ELSEWHERE = {
    "--shifts": "“Add a shift” in step 2",
    "--changeovers": "a file changeovers.csv",
    "--time": "time",
}


def issue(message: str) -> dict[str, Any]:
    """A fault or a doubt as the page shows it, with a button for each choice.

    The buttons take the place of advice that ends the message. Any other flag is named as the page
    names it.
    """
    choices = suggested_in(message)
    shown = message
    if choices:
        shown = _LAST_ADVICE.sub(lambda match: "." if match["advice"] else match[0], message)
    choices_json = [choice.to_json() for choice in choices]
    return {"text": message, "shown": without_flags(shown), "choices": choices_json}


def of_faults(faults: Iterable[InputError]) -> list[dict[str, Any]]:
    """Faults as the page shows them. A cause that many rows of a file share is said once."""
    alike: dict[tuple[str, str], list[InputError]] = {}
    for fault in faults:
        alike.setdefault((str(fault.file), fault.cause), []).append(fault)
    issues = []
    for first, *others in alike.values():
        place = first.place or ""
        if others:
            place += f" and {counted(len(others), 'other')}"
        issues.append(issue(str(InputError(first.cause, place, first.file))))
    return issues


def suggested_in(message: str) -> list[DoubtAnswer]:
    """The flags and values that a message suggests, each of them once."""
    answers = []
    for match in _FLAG.finditer(message):
        answers += _answers(match)
    return list(dict.fromkeys(answers))


def without_flags(message: str) -> str:
    """The message with each flag replaced by what the page calls it."""
    return _FLAG.sub(_as_on_the_page, message)


def _as_on_the_page(match: re.Match[str]) -> str:
    flag = match["flag"]
    if flag not in FLAGS and flag not in _ELSEWHERE:
        return match[0]
    after_flag = match[0].removeprefix(flag)
    answers = _answers(match)
    if answers and not match["listed"]:
        button = f"“{answers[0].in_words}”"
        # A switch takes no value, so the word after it belongs to the sentence.
        return button + after_flag if FLAGS[flag].is_flag else button
    return _ELSEWHERE.get(flag, f"the setting “{title_of(flag)}”") + after_flag


def _answers(match: re.Match[str]) -> list[DoubtAnswer]:
    """The answers that one mention of a flag offers. The flag is followed by a list to pick from,
    by its value, or just by the rest of the sentence."""
    flag = match["flag"]
    option = FLAGS.get(flag)
    if not option:
        return []
    if option.is_flag:
        return [DoubtAnswer(flag, "")]
    if match["listed"]:
        names = re.findall(rf"(?:^|, )({QUOTED}(?=, |$)|[^,]+)", match["listed"])
        if len(names) > MOST_CHOICES:
            return []
        return [DoubtAnswer(flag, _unquoted(name)) for name in names]
    word = match["word"] or ""
    # A word of the sentence has no digit, equals sign or quote.
    is_value = word in ("none", *choices_of(option)) or re.search(r"""[\d='"]""", word)
    return [DoubtAnswer(flag, _unquoted(word))] if is_value else []


def _unquoted(text: str) -> str:
    if re.fullmatch(QUOTED, text):
        with suppress(SyntaxError, ValueError):  # A user's own name may only look quoted.
            return ast.literal_eval(text)
    return text

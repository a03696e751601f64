"""A reader's fault or doubt, for a planner who has buttons and no flags.

The readers' messages name the flags that would settle them. So the choices are read from there, and
a new message needs no work on the page.
"""

import ast
import re
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from carseq import InputError
from workbench.display.words import counted
from workbench.serving.answers import FLAGS, DoubtAnswer, choices_of, title_of

QUOTED = r"""(?<!\w)(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")"""
MOST_CHOICES = 12  # Of a longer list, the planner types one under the settings.
# Each pattern matches a quoted text by itself first, so that a user's own name is passed over.
_FLAG = re.compile(
    rf"{QUOTED}|(?P<pick>(?<=pick one with ))?(?<![\w-])(?P<flag>--[a-z-]+)"
    rf"(?(pick): (?P<listed>.+)|(?: (?P<word>{QUOTED}|[\w=-]+))?)"
)
_LAST_ADVICE = re.compile(
    rf"{QUOTED}|([:;.] (?:if that is a mark, )?(?:[Ss]ay|give one, such as|name it with) "
    rf"--(?:{QUOTED}|[^.])*+$)"
)
_ELSEWHERE = {  # What stands on the page for the flags that are none of its settings.
    "--shifts": "“Add a shift” in step 2",
    "--changeovers": "a file changeovers.csv",
    "--time": "time",
}


def issue(message: str) -> dict[str, Any]:
    """The buttons take the place of advice that ends the message. Any other flag is named as the
    page names it."""
    choices, shown = suggested_in(message), message
    if choices:
        shown = _LAST_ADVICE.sub(lambda match: "." if match[1] else match[0], message)
    choices_json = [choice.to_json() for choice in choices]
    return {"text": message, "shown": without_flags(shown), "choices": choices_json}


def of_faults(faults: Iterable[InputError]) -> list[dict[str, Any]]:
    """A cause that many rows share is said once."""
    alike: dict[tuple[str, str], list[InputError]] = {}
    for fault in faults:
        alike.setdefault((str(fault.file), fault.cause), []).append(fault)
    found = []
    for first, *others in alike.values():
        more = f" and {counted(len(others), 'other')}" * bool(others)
        found.append(issue(str(InputError(first.cause, (first.place or "") + more, first.file))))
    return found


def suggested_in(message: str) -> list[DoubtAnswer]:
    found = (answer for match in _FLAG.finditer(message) for answer in _answers(match))
    return list(dict.fromkeys(found))


def without_flags(message: str) -> str:
    def renamed(match: re.Match[str]) -> str:
        flag, listed = match.group("flag", "listed")
        if flag not in FLAGS and flag not in _ELSEWHERE:
            return match[0]
        answers, rest = _answers(match), match[0].removeprefix(flag)
        if answers and not listed:
            return f"“{answers[0].in_words}”" + rest * FLAGS[flag].is_flag
        return _ELSEWHERE.get(flag, f"the setting “{title_of(flag)}”") + rest

    return _FLAG.sub(renamed, message)


def _answers(match: re.Match[str]) -> list[DoubtAnswer]:
    """A flag is followed by a list to pick from, by its value, or just by the sentence."""
    _, flag, listed, word = match.groups("")
    option = FLAGS.get(flag)
    if not option:
        return []
    if option.is_flag:
        return [DoubtAnswer(flag, "")]
    if listed:
        names = re.findall(rf"(?:^|, )({QUOTED}(?=, |$)|[^,]+)", listed)
        return [DoubtAnswer(flag, _unquoted(name)) for name in names if len(names) <= MOST_CHOICES]
    is_value = word in ("none", *choices_of(option)) or re.search(r"""[\d='"]""", word)
    return [DoubtAnswer(flag, _unquoted(word))] if is_value else []


def _unquoted(text: str) -> str:
    with suppress(SyntaxError, ValueError):  # A user's own name may only look quoted.
        return ast.literal_eval(text) if re.fullmatch(QUOTED, text) else text
    return text

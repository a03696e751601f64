"""Fonts for the letters that matplotlib's own lacks, such as Chinese ones."""

import warnings
from functools import cache

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.text import Text

from carseq import InputWarning
from carseq.errors import quoted

REGULAR_WEIGHT = 400  # This is the weight of a font that is neither light nor bold.


def add_fallbacks(figure: Figure) -> None:
    """Gives each text the installed fonts that have its letters."""
    for text in figure.findobj(Text):
        families, _ = _families_for(_lacking(text.get_text()))
        if families:
            text.set_fontfamily([*text.get_fontfamily(), *families])


def warn_of_boxes(figure: Figure) -> None:
    """Warns if no installed font has some letter of a figure. This is for a PNG, whose letters we
    draw; in an SVG, the viewer picks the fonts."""
    letters = _lacking("".join(text.get_text() for text in figure.findobj(Text)))
    _, missing = _families_for(letters)
    if missing:
        warnings.warn(
            f"no installed font has {quoted(''.join(sorted(missing)))}, so the picture shows "
            "boxes: install one, such as Noto Sans, or save it as .svg or .html",
            InputWarning,
            stacklevel=2,
        )


def _lacking(text: str) -> frozenset[str]:
    """The letters of a text that matplotlib's own font lacks."""
    if text.isascii():
        return frozenset()
    own = _letters_of(font_manager.findfont("DejaVu Sans"))
    return frozenset(letter for letter in text if letter.isprintable() and ord(letter) not in own)


@cache
def _families_for(letters: frozenset[str]) -> tuple[list[str], frozenset[str]]:
    """The families that have the letters, and the letters that none has."""
    families: list[str] = []
    if not letters:  # Listing the installed fonts is slow.
        return families, letters
    for font in _installed():
        found = {letter for letter in letters if ord(letter) in _letters_of(font.fname)}
        if found:
            families.append(font.name)
            letters = letters - found
            if not letters:
                break
    return families, letters


@cache
def _installed() -> list[font_manager.FontEntry]:
    """The installed fonts, with the plain sans-serif ones first."""
    manager = font_manager.fontManager
    # matplotlib's own list lacks any font that was installed after the list was made.
    known = {font.fname for font in manager.ttflist}
    for path in set(font_manager.findSystemFonts()) - known:
        try:
            manager.addfont(path)
        except Exception:  # A file that is no usable font fails in many ways.
            continue
    fonts = [font for font in manager.ttflist if not _is_last_resort(font)]
    return sorted(fonts, key=_plainest_first)


def _is_last_resort(font: font_manager.FontEntry) -> bool:
    """matplotlib's font of last resort seems to have every letter, but draws a box for each."""
    return "lastresort" in font.name.lower().replace(" ", "")


def _plainest_first(font: font_manager.FontEntry) -> tuple[bool, str, bool, str]:
    return "Sans" not in font.name, font.style, font.weight != REGULAR_WEIGHT, font.name


@cache
def _letters_of(path: str) -> frozenset[int]:
    try:
        return frozenset(font_manager.get_font(path).get_charmap())
    except (OSError, RuntimeError):
        return frozenset()

"""Fonts for the letters that matplotlib's own lacks, such as Chinese ones."""

import warnings
from functools import cache

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.text import Text

from carseq import InputWarning
from carseq.errors import quoted


def add_fallbacks(figure: Figure) -> None:
    """Gives each text the installed fonts that have its letters."""
    for text in figure.findobj(Text):
        families = _families_for(_lacking(text.get_text()))[0]
        if families:
            text.set_fontfamily([*text.get_fontfamily(), *families])


def warn_of_boxes(figure: Figure) -> None:
    """For a picture whose letters we draw. In SVG, the viewer picks the fonts."""
    letters = _lacking("".join(text.get_text() for text in figure.findobj(Text)))
    missing = _families_for(letters)[1]
    if missing:
        warnings.warn(
            f"no installed font has {quoted(''.join(sorted(missing)))}, so the picture shows "
            "boxes: install one, such as Noto Sans, or save it as .svg or .html",
            InputWarning,
            stacklevel=2,
        )


def _lacking(text: str) -> frozenset[str]:
    if text.isascii():
        return frozenset()
    own = _letters_of(font_manager.findfont("DejaVu Sans"))
    return frozenset(letter for letter in text if letter.isprintable() and ord(letter) not in own)


@cache
def _families_for(letters: frozenset[str]) -> tuple[list[str], frozenset[str]]:
    """The families that have the letters, and the letters that none has."""
    families = []
    for font in _installed() if letters else ():
        found = {letter for letter in letters if ord(letter) in _letters_of(font.fname)}
        if found:
            families.append(font.name)
            letters = letters - found
            if not letters:
                break
    return families, letters


@cache
def _installed() -> list[font_manager.FontEntry]:
    """Plain sans-serif ones first. matplotlib's list lacks any that came after it was made."""
    manager = font_manager.fontManager
    for path in set(font_manager.findSystemFonts()) - {font.fname for font in manager.ttflist}:
        try:
            manager.addfont(path)
        except Exception:  # A file that is no usable font fails in many ways.
            continue
    # Its font of last resort has a box for every letter.
    fonts = (
        font for font in manager.ttflist if "lastresort" not in font.name.lower().replace(" ", "")
    )
    return sorted(fonts, key=lambda f: ("Sans" not in f.name, f.style, f.weight != 400, f.name))


@cache
def _letters_of(path: str) -> frozenset[int]:
    try:
        return frozenset(font_manager.get_font(path).get_charmap())
    except (OSError, RuntimeError):
        return frozenset()

"""Names of months and weekdays in English, German, French, Spanish and Italian."""

from datetime import date

from carseq.names import words

_MONTHS = (
    "january januar janner janvier enero gennaio",
    "february februar fevrier febrero febbraio",
    "march marz maerz mrz mars marzo",
    "april avril abril aprile",
    "may mai mayo maggio",
    "june juni juin junio giugno",
    "july juli juillet julio luglio",
    "august aout agosto",
    "september septembre septiembre settembre",
    "october oktober octobre octubre ottobre",
    "november novembre noviembre",
    "december dezember decembre diciembre dicembre",
)
_WEEKDAYS = (
    "monday montag lundi lunes lunedi",
    "tuesday dienstag mardi martes martedi",
    "wednesday mittwoch mercredi miercoles mercoledi",
    "thursday donnerstag jeudi jueves giovedi",
    "friday freitag vendredi viernes venerdi",
    "saturday samstag samedi sabado sabato",
    "sunday sonntag dimanche domingo domenica",
)
_SHORT_GERMAN_WEEKDAYS = ("mo", "di", "mi", "do", "fr", "sa", "so")
SHORTEST_NAME = 3  # in letters

WEEK_WORDS = ("kw", "cw", "wk", "week", "woche", "kalenderwoche", "semaine", "semana", "settimana")
MONTH_WORDS = ("month", "monat", "mois", "mes", "mese")


def _only_line_with(start: str, lines: tuple[str, ...]) -> int | None:
    found = [k for k, names in enumerate(lines) if f" {start}" in f" {names}"]
    return found[0] if len(found) == 1 and len(start) >= SHORTEST_NAME else None


def month(word: str) -> int | None:
    """It is 1 for January. The first three letters of a name will do."""
    index = _only_line_with(word, _MONTHS)
    return None if index is None else index + 1


def weekday(text: str) -> int | None:
    """It is 0 for Monday. Three letters of a name will do, and so will the two that German uses."""
    name = "".join(words(text))
    if name in _SHORT_GERMAN_WEEKDAYS:
        return _SHORT_GERMAN_WEEKDAYS.index(name)
    return _only_line_with(name, _WEEKDAYS)


def may_name_weekday(word: str, day: date) -> bool:
    """Whether the word is how any name of that day's weekday begins."""
    return f" {''.join(words(word))}" in f" {_WEEKDAYS[day.weekday()]}"


def month_in_words(day: date) -> str:
    """Such as `January 2027`."""
    return f"{_MONTHS[day.month - 1].split()[0].capitalize()} {day.year}"


def date_in_words(day: date) -> str:
    """Such as `11 January 2027`."""
    return f"{day.day} {month_in_words(day)}"


def day_in_words(day: date) -> str:
    """Such as `Monday 11 January 2027`."""
    return f"{_WEEKDAYS[day.weekday()].split()[0].capitalize()} {date_in_words(day)}"

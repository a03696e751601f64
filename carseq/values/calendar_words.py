"""Names of months and weekdays in English, German, French, Spanish and Italian."""

from datetime import date

from carseq.names import words

# Each line has the names of one month or weekday, without accents. The English name comes first.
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
SHORTEST_NAME = 3  # in letters. If it is raised, abbreviations such as `Jan` are not read.

WEEK_WORDS = ("kw", "cw", "wk", "week", "woche", "kalenderwoche", "semaine", "semana", "settimana")
MONTH_WORDS = ("month", "monat", "mois", "mes", "mese")


def _only_line_with(start: str, lines: tuple[str, ...]) -> int | None:
    """The index of the line that has a name with this start; None unless exactly one line has."""
    found = [index for index, names in enumerate(lines) if f" {start}" in f" {names}"]
    return found[0] if len(found) == 1 and len(start) >= SHORTEST_NAME else None


def _english_name(names: str) -> str:
    return names.split()[0].capitalize()


def month(word: str) -> int | None:
    """The number of the month that a word names, from 1 for January. Three letters will do."""
    index = _only_line_with(word, _MONTHS)
    return None if index is None else index + 1


def weekday(text: str) -> int | None:
    """The number of the weekday that a text names, from 0 for Monday.

    Three letters of a name will do, and so will the two that German uses.
    """
    name = "".join(words(text))
    if name in _SHORT_GERMAN_WEEKDAYS:
        return _SHORT_GERMAN_WEEKDAYS.index(name)
    return _only_line_with(name, _WEEKDAYS)


def may_name_weekday(word: str, day: date) -> bool:
    """Whether the word is how any name of that day's weekday begins."""
    return f" {''.join(words(word))}" in f" {_WEEKDAYS[day.weekday()]}"


def month_in_words(day: date) -> str:
    """The day's month and year, such as `January 2027`."""
    return f"{_english_name(_MONTHS[day.month - 1])} {day.year}"


def date_in_words(day: date) -> str:
    """The date with its month's name, such as `11 January 2027`."""
    return f"{day.day} {month_in_words(day)}"


def day_in_brief(day: date) -> str:
    """The date with its weekday and without its year, such as `Monday 11 January`."""
    return day_in_words(day).rpartition(" ")[0]


def day_in_words(day: date) -> str:
    """The date with its weekday, such as `Monday 11 January 2027`."""
    return f"{_english_name(_WEEKDAYS[day.weekday()])} {date_in_words(day)}"

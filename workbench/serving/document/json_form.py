"""A document and its sheets as JSON, which is how the history keeps them."""

import json
from collections.abc import Callable
from datetime import date, datetime, time, timedelta
from typing import Any

from carseq.cars import settle
from carseq.formats.sheets.grid import Row
from workbench.serving.document.document import Answer, Document, Pin
from workbench.serving.document.sheets import OwnRow, OwnSheet

# A value that JSON lacks is saved as an object with one key, which names how it is read back.
_READERS: dict[str, Callable[[Any], object]] = {
    "datetime": datetime.fromisoformat,
    "date": date.fromisoformat,
    "time": time.fromisoformat,
    "seconds": lambda seconds: timedelta(seconds=seconds),
    "set": frozenset,
}
_SHEET_FIELDS = tuple(OwnSheet.__dataclass_fields__)


def _tagged(value: object) -> dict[str, object]:
    if isinstance(value, date | time):
        return {type(value).__name__: value.isoformat()}
    if isinstance(value, timedelta):
        return {"seconds": value.total_seconds()}
    if isinstance(value, frozenset):
        return {"set": sorted(value)}
    raise TypeError(f"cannot save {value!r}")


def _untagged(data: dict[str, Any]) -> object:
    tag = next(iter(data), "")
    return _READERS[tag](data[tag]) if len(data) == 1 and tag in _READERS else data


def sheet_to_text(sheet: OwnSheet) -> str:
    """A sheet's JSON. Each row is a list, since a sheet may have very many."""
    data = {name: getattr(sheet, name) for name in _SHEET_FIELDS}
    return json.dumps(data, default=_tagged)


def sheet_from_text(text: str, version: str) -> OwnSheet:
    """The sheet that was saved under this `version`."""
    data = json.loads(text, object_hook=_untagged)
    rows = tuple(OwnRow(row_id, Row(*row), ruling) for row_id, row, ruling in data["rows"])
    sheet = OwnSheet(**data | {"rows": rows, "doubts": tuple(data["doubts"])})
    settle(sheet, version=version)
    return sheet


def document_to_text(document: Document) -> str:
    """A document's JSON, which has only the versions of its sheets."""
    data = vars(document) | {"sheets": [sheet.version for sheet in document.sheets]}
    return json.dumps(data, default=_tagged)


def document_from_text(text: str, sheet_of: Callable[[str], OwnSheet]) -> Document:
    """A saved document. `sheet_of` gives the sheet that has a version."""
    data = json.loads(text, object_hook=_untagged)
    as_tuples = {
        "sheets": tuple(map(sheet_of, data["sheets"])),
        "answers": tuple(Answer(*answer) for answer in data["answers"]),
        "line": None if data["line"] is None else tuple(data["line"]),
        "pins": tuple(Pin(*pin) for pin in data["pins"]),
        "held": tuple(data["held"]),
    }
    return Document(**data | as_tuples)

"""The `report` command: it draws a saved answer as a page or a picture."""

from pathlib import Path
from types import ModuleType
from typing import Any

from carseq import InputError
from carseq.errors import located
from carseq.formats import jsonfile, native
from carseq.formats.output import require_writable, write_atomically
from carseq.formats.source import Source
from hybrid.fronts import front_from_json
from hybrid.levers.answer import what_if_from_json
from workbench.display.terminal import say
from workbench.outputs import PICTURES, extension_of, load_reports


def run_report(file: Path, out: Path | None) -> None:
    """Draws the JSON in `file`. Without `out`, the page is saved beside that file."""
    data = jsonfile.parse(Source.open(file))
    out = out or file.with_suffix(".html")
    extension = extension_of(out)
    if extension not in PICTURES:
        raise InputError(f"a report is one of {', '.join(PICTURES)}", file=out)
    require_writable(out, [file])
    reports = load_reports()
    with located(file):
        try:
            content = _render(reports, data, extension)
        except InputError:
            raise
        except (LookupError, TypeError, ValueError, AttributeError) as error:
            # No reader checks an answer's free-form parts, so damage there shows only now.
            raise InputError(
                f"it is damaged, and cannot be drawn ({type(error).__name__}: {error})"
            ) from None
    say(f"Wrote {write_atomically(out, content)}.", stderr=True)


def _render(reports: ModuleType, data: Any, extension: str) -> bytes:
    """Tells by its keys whether the JSON is a validation, a front, a what-if or a result."""
    if isinstance(data, dict):
        if "rows" in data:
            jsonfile.require_format(data, 1, "validation")
            return reports.render_validation(data, extension)
        if "points" in data:
            return reports.render_front(front_from_json(data), extension)
        if "levers" in data:
            return reports.render_what_if(what_if_from_json(data), extension)
    return reports.render_result(native.result_from_json(data), extension)

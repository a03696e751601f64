"""`report`."""

from pathlib import Path

from carseq import InputError
from carseq.errors import located
from carseq.formats import jsonfile, native
from carseq.formats.output import require_writable, write_atomically
from carseq.formats.source import Source
from hybrid.fronts import front_from_json
from hybrid.levers.answer import what_if_from_json
from workbench.display.terminal import say
from workbench.outputs import PICTURES, kind_of, load_reports


def run_report(file: Path, out: Path | None) -> None:
    data = jsonfile.parse(Source.open(file))
    out = out or file.with_suffix(".html")
    kind = kind_of(out)
    if kind not in PICTURES:
        raise InputError(f"a report is one of {', '.join(PICTURES)}", file=out)
    require_writable(out, [file])
    reports = load_reports()
    with located(file):
        try:
            if isinstance(data, dict) and "rows" in data:
                jsonfile.require_format(data, 1, "validation")
                content = reports.render_validation(data, kind)
            elif isinstance(data, dict) and "points" in data:
                content = reports.render_front(front_from_json(data), kind)
            elif isinstance(data, dict) and "levers" in data:
                content = reports.render_what_if(what_if_from_json(data), kind)
            else:
                content = reports.render_result(native.result_from_json(data), kind)
        except InputError:
            raise
        except (
            LookupError,
            TypeError,
            ValueError,
            AttributeError,
        ) as error:  # in its free-form parts
            raise InputError(
                f"it is damaged, and cannot be drawn ({type(error).__name__}: {error})"
            ) from None
    say(f"Wrote {write_atomically(out, content)}.", stderr=True)

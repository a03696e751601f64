"""The `report` command: it draws a saved answer, a validation or an experiment's log."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from carseq import InputError
from carseq.errors import located
from carseq.formats import jsonfile, native
from carseq.formats.output import require_writable, write_atomically
from carseq.formats.source import Source
from hybrid.fronts import front_from_json
from hybrid.levers.answer import what_if_from_json
from workbench.comparison import summary
from workbench.comparison.targets import Target
from workbench.display.terminal import say
from workbench.experiments.log import current_records, is_a_log
from workbench.experiments.validation import Validation, require_known_extension
from workbench.outputs import PICTURES, extension_of, load_reports


def run_report(file: Path, out: Sequence[Path], target: str | None, figure: str | None) -> None:
    """Draws what `file` holds. Without `out`, the page is saved beside that file."""
    paths = list(out) or [file.with_suffix(".html")]
    chosen_target = None if target is None else Target.of(target)
    with _blaming(file):
        data = _read(file, chosen_target)
    if not isinstance(data, Validation) and (target or figure):
        raise InputError("--target and --figure are for a validation or its log", file=file)
    for path in paths:
        if isinstance(data, Validation):
            require_known_extension(path)
        elif extension_of(path) not in PICTURES:
            raise InputError(f"a report is one of {', '.join(PICTURES)}", file=path)
        require_writable(path, [file])
    for path in paths:
        with _blaming(file):
            if isinstance(data, Validation):
                written = data.save(path, figure)
            else:
                written = write_atomically(path, _render(data, extension_of(path)))
        say(f"Wrote {written}.", stderr=True)


@contextmanager
def _blaming(file: Path) -> Iterator[None]:
    """No reader checks an answer's free-form parts, so damage there shows only when it is used."""
    with located(file):
        try:
            yield
        except InputError:
            raise
        except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
            raise InputError(
                f"it is damaged, and cannot be drawn ({type(error).__name__}: {error})"
            ) from None


def _read(file: Path, target: Target | None) -> Any:
    """A `Validation` for one of those or for a log, and else the file's JSON."""
    if is_a_log(file):
        return Validation(summary.summarise(current_records(file), target or Target()))
    data = jsonfile.parse(Source.open(file))
    if isinstance(data, dict) and "rows" in data:
        jsonfile.require_format(data, summary.LATEST_FORMAT, "validation")
        return Validation(summary.analysed(data, target))
    return data


def _render(data: Any, extension: str) -> bytes:
    """Tells by its keys whether the JSON is a front, a what-if or a result."""
    reports = load_reports()
    if isinstance(data, dict):
        if "points" in data:
            return reports.render_front(front_from_json(data), extension)
        if "levers" in data:
            return reports.render_what_if(what_if_from_json(data), extension)
    return reports.render_result(native.result_from_json(data), extension)

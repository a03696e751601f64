"""`front`."""

import json
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import click

import cp
import hybrid
from carseq import InputError, Instance
from carseq.formats import native
from carseq.formats.jsonfile import parse
from carseq.formats.output import write_atomically
from carseq.formats.source import Source
from carseq.paint import require_feasible_batches
from hybrid import Front
from hybrid.trade_offs import objectives_for
from workbench import outputs
from workbench.actions.solver_run import report_failures, restrictions_among, time_left
from workbench.actions.watching import Saver, watched
from workbench.compilation import front_groups, restricted_groups
from workbench.display import fronts
from workbench.display.answer import show_answer
from workbench.display.progress import status_line
from workbench.display.terminal import complain, say
from workbench.inputs import Input, Inputs

WHOLE_FRONT = (".json", *outputs.PICTURES)


def run_front(
    name: str,
    inputs: Inputs,
    start: Path | None,
    point: int | None,
    out: Sequence[Path],
    as_json: bool,
    quiet: bool,
    **flags: Any,
) -> int:
    has_saved_front = start is not None and _is_front(start)
    source = inputs.open(name, None if has_saved_front else start)
    require_feasible_batches(source.instance)
    earlier = _earlier_front(source, start) if start and has_saved_front else None
    between, keep = flags.pop("between"), flags.pop("keep") or ()
    given = {
        name: value for name, value in restrictions_among(flags).items() if _is_set(name, value)
    }
    resumes = earlier and not (between or keep or point or given)
    if earlier and resumes:
        between, keep = earlier.between, earlier.held
    if earlier and point and given:
        raise InputError("a saved front's point is as it was found, so it takes no restrictions")
    flags["start"] = source.start_sequence(flags)
    if earlier and "restrictions" in earlier.details:
        saved = earlier.details["restrictions"]
        flags |= {name: saved.get(name) for name in restrictions_among(flags)} | given
        flags["start"] = saved.get("baseline") or None
    objectives_for(source.instance, between, keep)
    outputs.require_usable(out, source.files + ([start] if start and not resumes else []))
    if earlier and point:
        front = earlier
        if point > len(front.points):
            raise InputError(
                f"it has no point {point}: the last is {len(front.points)}", file=start
            )
    else:
        starts = [one.sequence for one in earlier.points] if earlier else []
        flags |= {"between": between, "keep": keep, "starts": starts}
        front = _search(source.instance, out, not point, quiet, **flags)
    if point and point > len(front.points):
        complain("warning", f"there is no point {point}, so this is the last: {len(front.points)}")
    index = min(point, len(front.points)) - 1 if point else front.compromise

    def is_plan(path: Path) -> bool:
        return bool(point) or outputs.kind_of(path) not in WHOLE_FRONT

    def save(path: Path) -> Path:
        if is_plan(path):
            return outputs.save(front.result(index), path, source.book)
        return _save(front, path)

    written, trouble = outputs.save_all(out, save)
    plans, whole = list(filter(is_plan, written)), [p for p in written if not is_plan(p)]
    exit_status = 0 if front is earlier else report_failures(front)
    if as_json:
        click.echo(json.dumps((front.result(index) if point else front).to_json()))
    elif point:
        show_answer(front.result(index), quiet, plans)
    else:
        fronts.show_front(front, quiet)
        for line in _next_steps(whole, plans, index) if not quiet else ():
            say(line, "dim")
    return trouble or exit_status


def _is_set(name: str, value: object) -> bool:
    """A limit of zero is a restriction, and zero frozen cars are none."""
    return value is not None if name.startswith("max_") else bool(value)


def _is_front(path: Path) -> bool:
    """Any other start is a plan, whose own reader says what may be wrong with it."""
    try:
        data = parse(Source.open(path))
    except InputError:
        return False
    return isinstance(data, dict) and "points" in data


def _earlier_front(source: Input, start: Path) -> Front:
    front = hybrid.load_front(start)
    instance = source.instance
    if (front.instance.fingerprint, front.instance.rule) != (instance.fingerprint, instance.rule):
        cause = "this front is of another day, or of other settings: give the flags that made it"
        raise InputError(cause, file=start)
    verdict = cp.check(instance, front.result(0), 0)
    if not verdict.valid:
        raise InputError(f"its bounds do not hold: {verdict.faults[0]}", file=start)
    return front


def _search(
    instance: Instance, out: Sequence[Path], saves: bool, quiet: bool, seconds: float, **flags: Any
) -> Front:
    sweep = partial(hybrid.front, instance, **flags)
    saver = Saver([path for path in out if saves and outputs.kind_of(path) == ".json"], _save)
    search, stand_in = (partial(sweep, time_limit=limit) for limit in (time_left(seconds, out), 0))
    kernels = restricted_groups(instance, flags, bool(flags["start"])) + front_groups(instance)
    return watched(search, kernels, saver, status_line, quiet, stand_in)


def _save(front: Front, path: Path) -> Path:
    kind = outputs.kind_of(path)
    if kind == ".json":
        return write_atomically(path, native.dumps(front.to_json()))
    return write_atomically(path, outputs.load_reports().render_front(front, kind))


def _next_steps(whole: list[Path], plans: list[Path], index: int) -> list[str]:
    lines = [fronts.saved(whole, "the front")] if whole else []
    lines += [fronts.saved(plans, f"point {index + 1}")] if plans else []
    saved = [path for path in whole if outputs.kind_of(path) == ".json"]
    if saved:
        return [*lines, f"For any point's plan, use --start {saved[0]} --point N --out plan.xlsx."]
    return [*lines, "To choose a point's plan later, add --out front.json."]

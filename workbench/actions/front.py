"""The `front` command: it searches for the trade-offs between two objectives, goes on with a saved
front, or gives one point of a front as a plan."""

import json
from collections.abc import Sequence
from dataclasses import replace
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
from cp.verify.audits.morning import with_saved_past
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

WHOLE_FRONT = (".json", *outputs.PICTURES)  # Files of any other format hold one point's plan.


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
    """Returns the exit status. `start` is a plan or a saved front, and `point` counts from 1."""
    has_saved_front = start is not None and _is_front(start)
    if has_saved_front and inputs.states_a_past:
        raise InputError("a saved front has its own past, so it takes no --now or --built")
    source = inputs.open(name, None if has_saved_front else start)
    if not source.instance.allows_empty_places:
        require_feasible_batches(source.instance)
    earlier = None
    if start and has_saved_front:
        earlier = _earlier_front(source, start)
        source = replace(source, instance=earlier.instance)

    between = flags.pop("between")
    keep = flags.pop("keep") or ()
    given = _given_restrictions(flags)
    resumes = False  # A run that only goes on with a saved front may overwrite that file.
    if earlier and not (between or keep or point or given):
        resumes = True
        between = earlier.between
        keep = earlier.held
    if earlier and point and given:
        raise InputError("a saved front's point is as it was found, so it takes no restrictions")
    flags["start"] = source.start_sequence(flags)
    if earlier and "restrictions" in earlier.details:
        flags = _with_saved_restrictions(flags, earlier.details["restrictions"]) | given
    objectives_for(source.instance, between, keep)  # This refuses a wrong name before any search.
    protected = list(source.files)
    if start and not resumes:
        protected.append(start)
    outputs.require_usable(out, protected)

    if earlier and point:
        front = earlier
        last = len(front.points)
        if point > last:
            raise InputError(f"it has no point {point}: the last is {last}", file=start)
    else:
        starts = [one.sequence for one in earlier.points] if earlier else []
        flags |= {"between": between, "keep": keep, "starts": starts}
        front = _search(source.instance, out, saves=not point, quiet=quiet, **flags)

    index = _chosen_index(front, point)
    save = partial(_save_front_or_plan, front, index, point, source)
    written, saving_status = outputs.save_all(out, save)
    search_status = 0 if front is earlier else report_failures(front)
    _show(front, index, point, written, as_json, quiet)
    return saving_status or search_status


def _given_restrictions(flags: dict[str, Any]) -> dict[str, Any]:
    restrictions = restrictions_among(flags)
    return {name: value for name, value in restrictions.items() if _is_set(name, value)}


def _with_saved_restrictions(flags: dict[str, Any], saved: dict[str, Any]) -> dict[str, Any]:
    """The flags, with the restrictions and the start that a saved front was found under."""
    restrictions = {name: saved.get(name) for name in restrictions_among(flags)}
    return flags | restrictions | {"start": saved.get("baseline") or None}


def _chosen_index(front: Front, point: int | None) -> int:
    """The index of the point whose plan is given: the one asked for, or else the compromise."""
    if not point:
        return front.compromise
    last = len(front.points)
    if point > last:
        complain("warning", f"there is no point {point}, so this is the last: {last}")
    return min(point, last) - 1


def _holds_plan(path: Path, point: int | None) -> bool:
    """Whether a file gets one point's plan, and not the whole front."""
    return bool(point) or outputs.extension_of(path) not in WHOLE_FRONT


def _save_front_or_plan(
    front: Front, index: int, point: int | None, source: Input, path: Path
) -> Path:
    if _holds_plan(path, point):
        return outputs.save(front.result(index), path, source.book)
    return _save_front(front, path)


def _show(
    front: Front, index: int, point: int | None, written: list[Path], as_json: bool, quiet: bool
) -> None:
    plan_files = [path for path in written if _holds_plan(path, point)]
    front_files = [path for path in written if not _holds_plan(path, point)]
    if as_json:
        answer = front.result(index) if point else front
        click.echo(json.dumps(answer.to_json()))
    elif point:
        show_answer(front.result(index), quiet, plan_files)
    else:
        fronts.show_front(front, quiet)
        if not quiet:
            for line in _next_steps(front_files, plan_files, index):
                say(line, "dim")


def _is_set(name: str, value: object) -> bool:
    """Whether a restriction's flag was given. A limit of zero restricts, and zero frozen cars do
    not."""
    return value is not None if name.startswith("max_") else bool(value)


def _is_front(path: Path) -> bool:
    """Whether a start is a saved front. Any other is taken as a plan, whose reader reports its
    faults."""
    try:
        data = parse(Source.open(path))
    except InputError:
        return False
    return isinstance(data, dict) and "points" in data


def _earlier_front(source: Input, start: Path) -> Front:
    """Loads a saved front, provided that it is of this day and that its bounds hold."""
    front = hybrid.load_front(start)
    instance = with_saved_past(source.instance, front.to_json())
    if instance.allows_empty_places:
        instance = instance.with_fixed_empty(front.instance.empty)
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
    """Searches for the front. If it `saves`, the JSON files are rewritten as the front improves."""
    json_files = [path for path in out if outputs.extension_of(path) == ".json"]
    saver = Saver(json_files if saves else [], _save_front)
    search = partial(hybrid.front, instance, time_limit=time_left(seconds, out), **flags)
    fallback = partial(hybrid.front, instance, time_limit=0, **flags)
    kernels = restricted_groups(instance, flags, bool(flags["start"])) + front_groups(instance)
    return watched(search, kernels, saver, status_line, quiet, fallback)


def _save_front(front: Front, path: Path) -> Path:
    extension = outputs.extension_of(path)
    if extension == ".json":
        return write_atomically(path, native.dumps(front.to_json()))
    return write_atomically(path, outputs.load_reports().render_front(front, extension))


def _next_steps(front_files: list[Path], plan_files: list[Path], index: int) -> list[str]:
    """What was saved, and how to get the plan of another point."""
    lines = []
    if front_files:
        lines.append(fronts.saved(front_files, "the front"))
    if plan_files:
        lines.append(fronts.saved(plan_files, f"point {index + 1}"))
    saved = [path for path in front_files if outputs.extension_of(path) == ".json"]
    if saved:
        lines.append(f"For any point's plan, use --start {saved[0]} --point N --out plan.xlsx.")
    else:
        lines.append("To choose a point's plan later, add --out front.json.")
    return lines

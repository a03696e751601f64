"""The entry point `cp.write_model`."""

from collections.abc import Callable
from pathlib import Path

from carseq.errors import InputError, located, quoted
from carseq.formats.output import MODEL_TARGETS, write_atomically
from carseq.formats.source import PathLike
from carseq.machine.limits import within_limit
from carseq.model import Instance
from carseq.paint import require_feasible_batches
from cp.export import clauses, minizinc, mip
from cp.export.linear_model import refusal

_WRITERS: dict[str, Callable[[Instance], str]] = {
    "lp": mip.write_lp,
    "mps": mip.write_mps,
    "mzn": minizinc.write_minizinc,
    "cnf": clauses.write_cnf,
    "wcnf": clauses.write_wcnf,
}


def write_model(
    instance: Instance, path: PathLike, *, to: str | None = None, lossy: bool = False
) -> list[str]:
    """Saves a day as a whole model for another solver. `carseq check` reads that solver's answer.

    Args:
        instance: The day.
        path: The file.
        to: "lp", "mps", "mzn", "cnf" or "wcnf". By default the extension tells.
        lossy: Whether CNF may leave out the objectives that count changes, which it cannot state.

    Returns:
        What was left out, in words.

    Raises:
        InputError: If the format cannot state one of the day's rules, which the message names, or
            if the file cannot be written.
    """
    _, lost = save_model(instance, Path(path), to, lossy)
    return lost


def save_model(
    instance: Instance, path: Path, to: str | None, lossy: bool
) -> tuple[list[Path], list[str]]:
    """Saves the model as `write_model` does. Returns the file written, and what was left out."""
    with located(path):
        target = to or MODEL_TARGETS.get(path.suffix.lower(), "")
        if target not in _WRITERS:
            raise InputError(
                f"unknown format: use one of the extensions {', '.join(MODEL_TARGETS)}"
            )
        _require_one_line(instance)
        within_limit("cars times classes in a model", instance.cars * len(instance.classes))
        lost = _lost_in_cnf(instance, lossy) if target == "cnf" else []
        text = _WRITERS[target](instance)
    return [write_atomically(path, text)], lost


def _require_one_line(instance: Instance) -> None:
    if instance.allows_empty_places:
        parts = ", ".join(map(quoted, dict.fromkeys(part.name for part in instance.parts)))
        cause = f", which the parts ({parts}) allow" if parts else ""
        raise InputError(
            f"a model cannot state a choice of empty places{cause}: say --empty-places 0"
        )
    require_feasible_batches(instance)


def _lost_in_cnf(instance: Instance, lossy: bool) -> list[str]:
    objectives = clauses.objectives_without_a_zero(instance)
    if objectives and not lossy:
        terms = instance.ranking[objectives[0]].terms
        changes = [term for term in terms if term.rule is None or term.rule.counts_changes]
        name = next(term.name for term in changes if term.option is None)
        raise refusal(
            "CNF",
            name,
            "it only asks whether a sequence can cost nothing. Use .wcnf, or leave out the "
            f"objective {objectives[0]} with --lossy",
        )
    return [f"the objective {name}" for name in objectives]

"""The answer as the terminal shows it."""

import statistics
from collections.abc import Sequence
from itertools import accumulate
from pathlib import Path

from rich.text import Text

from carseq import Result
from workbench.display import engines, wording
from workbench.display.replanning import moves, restrictions
from workbench.display.tables import rules, shifts
from workbench.display.tables.stations import Station, stations
from workbench.display.terminal import say, show_table
from workbench.display.words import saved_as

STRETCHES_LISTED = 2
MAP_WIDTH = 20
SEQUENCE_WIDTH = 64  # so that its start fits on one line


def show_answer(result: Result, quiet: bool, written: Sequence[Path] = ()) -> None:
    replan = moves.mending_of(result)
    stated = restrictions.restrictions_of(result)
    is_best = replan["is_best"] if replan else result.status == "optimal" or stated.get("is_best")
    say(wording.headline(result), "bold green" if is_best else "bold yellow")
    if quiet:
        say(" ".join([*wording.unsearched(result.details), wording.subtitle(result)]), "dim")
        return
    if len(result.costs) > 1 or "given_costs" in result.details or replan or stated:
        say()
        show_table(*wording.objective_rows(result))
        say()
    say(wording.subtitle(result), "dim")
    say()
    for sentence in wording.verdict(result):
        say(sentence)
    _show_steps(moves.steps(result))
    shifts.show_week(result)
    overloaded = [station for station in stations(result) if station.conflicts]
    if overloaded:
        say()
        cars = result.instance.cars
        headers = ["station", "ratio", "load", "conflicts", "along the line", "at cars"]
        show_table(headers, (_station_row(station, cars) for station in overloaded), (0, 4, 5))
    rules.show_broken(result.instance, result.vehicles or result.sequence)
    say()
    for sentence in (*wording.credits(result), *_colony(result), *result.details.get("notes", [])):
        say(sentence, "dim")
    if result.instance.has_rules and result.status != "optimal" and "engines" in result.details:
        for sentence in engines.in_words(result.details["engines"]):
            say(sentence, "dim")
    if _has_unavoidable_conflicts(result):
        say("To see what would remove the conflicts, run `carseq what-if` on the same input.")
    show_sequence(result, written)


def _show_steps(steps: list[str]) -> None:
    if steps:
        say()
    for number, step in enumerate(steps[: moves.STEPS_LISTED], 1):
        say(f"{number:>3}. {step}")
    if len(steps) > moves.STEPS_LISTED:
        say(
            f"And {len(steps) - moves.STEPS_LISTED:,} more: the workbook, the page and --json have "
            "them all."
        )


def _has_unavoidable_conflicts(result: Result) -> bool:
    ranking = result.instance.ranking.values()
    leading = [o for o in ranking if o.is_must] + [o for o in ranking if o.options][:1]
    return any(result.bounds[o.name] for o in leading if o.is_must or o.may_be_zero)


def _station_row(station: Station, cars: int) -> list[object]:
    stretches = station.stretches(cars)
    hit = {position * MAP_WIDTH // cars for stretch in stretches for position in stretch}
    marks = (("#", "red") if cell in hit else (".", "dim") for cell in range(MAP_WIDTH))
    places = [f"{stretch.start + 1}-{stretch.stop}" for stretch in stretches[:STRETCHES_LISTED]]
    more = f" +{len(stretches) - len(places)}" if len(stretches) > len(places) else ""
    option, load = station.option, f"{station.utilisation:.0%}"
    return [
        option.name,
        option.ratio,
        load,
        station.cost,
        Text.assemble(*marks),
        " ".join(places) + more,
    ]


def _colony(result: Result) -> list[str]:
    colony = result.details.get("colony")
    if not colony:
        return []
    sentences = [
        f"{colony['variant']}: best at cycle {colony['best_cycle']} of {colony['cycles']}."
    ]
    for topic in ("insertions", "revisions"):
        for name, tally in colony.get(topic, {}).items():
            if tally["attempts"]:
                what = f"{topic.capitalize()} ({name.replace('_', ' ')})"
                sentences.append(f"{what}: {tally['successes']:,} of {tally['attempts']:,} tries.")
    runs = result.details["runs"]
    if len(runs) > 1:
        spread = f"mean {statistics.mean(runs):.2f}, deviation {statistics.stdev(runs):.2f}"
        sentences.append(f"{len(runs)} runs: {spread}, min {min(runs)}, max {max(runs)}.")
    return sentences


def show_sequence(result: Result, written: Sequence[Path]) -> None:
    items = list(map(str, result.vehicles or result.sequence))
    gap = ", " if any(" " in item for item in items) else " "
    ends = accumulate(len(item) + len(gap) for item in items)
    shown = max(1, sum(end <= SEQUENCE_WIDTH for end in ends))
    rest = f" ... and {len(items) - shown:,} more" if len(items) > shown else ""
    say(f"Sequence: {gap.join(items[:shown])}{rest}")
    if written:
        say(saved_as(written))
    elif rest:
        say("To save it all, add --out plan.xlsx (or .csv, .json, .txt, .html).", "dim")

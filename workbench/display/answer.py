"""A solver's result as the terminal shows it."""

import statistics
from collections.abc import Sequence
from itertools import accumulate
from pathlib import Path

from rich.text import Text

from carseq import Result
from workbench.display import engines, wording
from workbench.display.replanning import morning, moves, restrictions
from workbench.display.tables import rules, shifts
from workbench.display.tables.stations import Station, stations
from workbench.display.terminal import say, show_table
from workbench.display.words import saved_as

# If any of these is raised, the lines that it shapes may wrap on a terminal of 80 columns.
STRETCHES_LISTED = 2  # A station's row names this many overloaded stretches.
MAP_WIDTH = 20  # A station's map of the line has this many characters.
SEQUENCE_WIDTH = 64  # The start of the sequence is shown in this many characters.


def show_answer(result: Result, quiet: bool, written: Sequence[Path] = ()) -> None:
    """Prints a result, and names the files that were `written`. With `quiet`, it is two lines."""
    replan = moves.mending_of(result)
    stated = restrictions.restrictions_of(result)
    say(wording.headline(result), "bold green" if _is_best(result) else "bold yellow")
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
    if replan:
        shifts.show_start_of(morning.day_change_rows(replan), morning.CHANGES_LISTED, 3)
    shifts.show_week(result)
    _show_overloaded_stations(result)
    rules.show_broken(result.instance, result.line)
    say()
    for sentence in _about_the_run(result):
        say(sentence, "dim")
    if _has_unavoidable_conflicts(result):
        say("To see what would remove the conflicts, run `carseq what-if` on the same input.")
    show_sequence(result, written)


def _is_best(result: Result) -> bool:
    """Whether the result is proven best, at least under its restrictions."""
    replan = moves.mending_of(result)
    if replan:
        return replan["is_best"]
    return result.status == "optimal" or bool(restrictions.restrictions_of(result).get("is_best"))


def _show_overloaded_stations(result: Result) -> None:
    overloaded = [station for station in stations(result) if station.conflicts]
    if overloaded:
        say()
        headers = ["station", "ratio", "load", "conflicts", "along the line", "at cars"]
        rows = [_station_row(station, result.instance.cars) for station in overloaded]
        show_table(headers, rows, left=(0, 4, 5))


def _about_the_run(result: Result) -> list[str]:
    """Which job found what, how a colony fared, and what may have kept the bound low."""
    sentences = [*wording.credits(result), *_colony(result), *result.details.get("notes", [])]
    if result.instance.has_rules and result.status != "optimal" and "engines" in result.details:
        sentences += engines.in_words(result.details["engines"])
    return sentences


def _show_steps(steps: list[str]) -> None:
    if steps:
        say()
    for number, step in enumerate(steps[: moves.STEPS_LISTED], 1):
        say(f"{number:>3}. {step}")
    more = len(steps) - moves.STEPS_LISTED
    if more > 0:
        say(f"And {more:,} more: the workbook, the page and --json have them all.")


def _has_unavoidable_conflicts(result: Result) -> bool:
    """Whether a bound shows that the musts, or the leading ratios, cannot all be met."""
    objectives = result.instance.ranking.values()
    if any(result.bounds[objective.name] for objective in objectives if objective.is_must):
        return True
    leading = next((objective for objective in objectives if objective.options), None)
    return leading is not None and leading.may_be_zero and bool(result.bounds[leading.name])


def _station_row(station: Station, cars: int) -> list[object]:
    stretches = station.stretches(cars)
    places = " ".join(f"{own.start + 1}-{own.stop}" for own in stretches[:STRETCHES_LISTED])
    if len(stretches) > STRETCHES_LISTED:
        places += f" +{len(stretches) - STRETCHES_LISTED}"
    return [
        station.option.name,
        station.option.ratio,
        f"{station.utilisation:.0%}",
        station.cost,
        _map_of_line(stretches, cars),
        places,
    ]


def _map_of_line(stretches: list[range], cars: int) -> Text:
    """The line in small, such as "..##......", with a mark wherever a stretch is overloaded."""
    hit = {position * MAP_WIDTH // cars for stretch in stretches for position in stretch}
    marks = [("#", "red") if cell in hit else (".", "dim") for cell in range(MAP_WIDTH)]
    return Text.assemble(*marks)


def _colony(result: Result) -> list[str]:
    """How a colony's cycles and runs went. The result of any other solver gives no sentence."""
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
    """Prints as much of the sequence as fits on a line, and where the whole of it is saved."""
    cars = list(map(str, result.line))
    separator = ", " if any(" " in car for car in cars) else " "
    ends = accumulate(len(car) + len(separator) for car in cars)
    fitting = [end for end in ends if end <= SEQUENCE_WIDTH]
    shown = max(1, len(fitting))
    rest = f" ... and {len(cars) - shown:,} more" if len(cars) > shown else ""
    say(f"Sequence: {separator.join(cars[:shown])}{rest}")
    if written:
        say(saved_as(written))
    elif rest:
        say("To save it all, add --out plan.xlsx (or .csv, .json, .txt, .html).", "dim")

"""The answer as the terminal shows it."""

import statistics

from rich.text import Text

from carseq import Result
from workbench.display import wording
from workbench.display.stations import Station, stations
from workbench.display.terminal import say, show_table

STRETCHES_LISTED = 2
MAP_WIDTH = 20
LONGEST_SEQUENCE_SHOWN = 500


def show_answer(result: Result, quiet: bool) -> None:
    say(wording.headline(result), "bold green" if result.status == "optimal" else "bold yellow")
    say(wording.subtitle(result), "dim")
    if quiet:
        return
    say()
    for sentence in wording.verdict(result):
        say(sentence)
    if len(result.costs) > 1 or "given_costs" in result.details:
        say()
        show_table(*wording.objective_rows(result))
    if overloaded := [station for station in stations(result) if station.conflicts]:
        say()
        cars = result.instance.cars
        headers = ["station", "ratio", "load", "conflicts", "along the line", "at cars"]
        show_table(headers, (_station_row(station, cars) for station in overloaded), (0, 4, 5))
    say()
    for sentence in (*wording.credits(result), *_colony(result), *result.details.get("notes", [])):
        say(sentence, "dim")
    _show_sequence(result)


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
    if not (colony := result.details.get("colony")):
        return []
    sentences = [
        f"{colony['variant']}: best at cycle {colony['best_cycle']} of {colony['cycles']}."
    ]
    for name, tally in colony.get("insertions", {}).items():
        if tally["attempts"]:
            when = name.replace("_", " ")
            sentences.append(
                f"Insertions ({when}): {tally['successes']:,} of {tally['attempts']:,} tries."
            )
    if len(runs := result.details["runs"]) > 1:
        spread = f"mean {statistics.mean(runs):.2f}, deviation {statistics.stdev(runs):.2f}"
        sentences.append(f"{len(runs)} runs: {spread}, min {min(runs)}, max {max(runs)}.")
    return sentences


def _show_sequence(result: Result) -> None:
    items = result.vehicles or result.sequence
    shown = (
        12
        if result.vehicles
        else LONGEST_SEQUENCE_SHOWN
        if len(items) <= LONGEST_SEQUENCE_SHOWN
        else 40
    )
    rest = f" ... and {len(items) - shown:,} more (--out saves them)" if len(items) > shown else ""
    say(f"Sequence: {' '.join(map(str, items[:shown]))}{rest}")

"""The instance as tables for the ants, with classes and options side by side in SIMD lanes."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from carseq.jit.lanes import blocks, in_lanes
from carseq.model import Instance
from carseq.paint import colour_demand, colour_objective

LONG_AGO = -1e6  # The position of a car that does not exist, far before any window.

# The rows of `AntProblem.stations`. Each has a number for each option.
CAPACITY = 0
WINDOW = 1
FIRST_START = 2  # Where the first window that counts begins. Yesterday's positions are negative.
LAST_START = 3  # Where the last window that counts begins.
WEIGHT = 4  # What a conflict costs.
STRAIN = 5  # p / q: the places on the line that a car with the option uses up.
STATION_ROWS = 6


class Shape(NamedTuple):
    """The sizes and features that decide which loops a step has."""

    option_blocks: int
    class_blocks: int
    coloured: bool  # Whether colours cost anything, or have a batch limit.
    ruled: bool  # Whether there are terms other than ratios and colours.
    has_heuristic: bool  # Whether a user's heuristic takes the place of the difficulty.


class AntProblem(NamedTuple):
    """What the ants know of the instance.

    `needs` has a row for each class. Then comes the *blank*, a car without options that fills the
    empty places of an ant's line, and then a row for each of yesterday's last cars.
    """

    needs: np.ndarray  # car, option: 1 if the car has the option
    needs_by_class: np.ndarray  # class, lanes of options
    needs_by_option: np.ndarray  # option, lanes of classes
    stations: np.ndarray  # one of the STATION_ROWS, lanes of options
    colour: np.ndarray  # per class
    colour_lanes: np.ndarray  # lanes of classes: their colours
    first_odds: np.ndarray  # lanes of classes: log2 of the odds of starting the line
    weights: np.ndarray  # the objectives' weights, the heaviest first
    shape: Shape
    cars: int
    margin: int  # the longest window, which is the room on each side of an ant's line
    window_cap: int  # the most units that one window can cost
    colour_weight: int  # what a change of colour costs
    batch_limit: int  # 0 for none


class Start(NamedTuple):
    """What every ant knows before its first car. `Prefixes` explains the tables."""

    classes_left: np.ndarray
    options_left: np.ndarray
    recent: np.ndarray
    colours_left: np.ndarray
    colour: int  # the colour of yesterday's last car
    run: int  # how many cars of that colour ended yesterday's line


def objective_weights(instance: Instance, weights: Mapping[str, int] | None) -> Mapping[str, int]:
    """The given weight of each objective, or else weights that keep the instance's ranks."""
    if weights:
        return weights
    return dict(zip(instance.objectives, instance.search_weights, strict=True))


def make_problem(
    instance: Instance, weights: Mapping[str, int] | None = None, has_heuristic: bool = False
) -> AntProblem:
    """The instance's tables. An objective that is missing from given `weights` costs nothing."""
    weight_of = objective_weights(instance, weights)
    margin = max((option.window for option in instance.options), default=1)
    blank = np.zeros((1, len(instance.options)))
    needs = np.concatenate([instance.needs, blank, instance.previous_needs[-margin:]])
    options_per_class = instance.needs.sum(axis=1)
    return AntProblem(
        needs=needs.astype(np.int32),
        needs_by_class=in_lanes(instance.needs, np.float32),
        needs_by_option=in_lanes(instance.needs.T, np.float32),
        stations=in_lanes(_stations(instance, weight_of), np.float32),
        colour=instance.colours.astype(np.int32),
        colour_lanes=in_lanes(instance.colours, np.float32),
        first_odds=in_lanes(np.log2(options_per_class + 1e-9), np.float32),
        weights=np.array(sorted(weight_of.values(), reverse=True), np.float32),
        shape=Shape(
            option_blocks=blocks(len(instance.options)),
            class_blocks=blocks(len(instance.classes)),
            coloured=instance.minds_colours,
            ruled=instance.has_rules,
            has_heuristic=has_heuristic,
        ),
        cars=instance.cars,
        margin=margin,
        window_cap=1 if instance.rule == "windows" else margin,
        colour_weight=weight_of.get(colour_objective(instance) or "", 0) * instance.colour_weight,
        batch_limit=instance.batch_limit or 0,
    )


def _stations(instance: Instance, weight_of: Mapping[str, int]) -> np.ndarray:
    stations = np.zeros((STATION_ROWS, len(instance.options)))
    for index, option in enumerate(instance.options):
        starts = instance.window_starts(index)
        station = stations[:, index]
        station[CAPACITY] = min(option.capacity, option.window)
        station[WINDOW] = option.window
        station[FIRST_START] = starts.start
        station[LAST_START] = starts.stop - 1
        if option.objective in weight_of:
            station[WEIGHT] = weight_of[option.objective] * option.weight
            station[STRAIN] = option.window / max(option.capacity, 0.5)  # A capacity may be 0.
    return stations


def make_start(instance: Instance) -> Start:
    """All of the day's cars still to build, behind yesterday's last ones."""
    capacities = [min(option.capacity, option.window) for option in instance.options]
    recent = np.full((max(capacities, default=0) + 2, len(capacities)), LONG_AGO)
    for option, capacity in enumerate(capacities):
        rows = capacity + 1
        positions = np.flatnonzero(instance.previous_needs[:, option]) - len(instance.previous)
        latest = positions[-rows:]
        recent[rows - len(latest) : rows, option] = latest
    return Start(
        classes_left=in_lanes(instance.demand, np.float32),
        options_left=in_lanes(instance.demand @ instance.needs, np.float32),
        recent=in_lanes(recent, np.float32, LONG_AGO),
        colours_left=colour_demand(instance),
        colour=instance.previous_colour,
        run=instance.open_batch,
    )

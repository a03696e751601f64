"""The instance as tables for the ants, with classes and options side by side in SIMD lanes."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from carseq.jit.lanes import blocks, in_lanes
from carseq.model import Instance
from carseq.paint import colour_demand, colour_objective

LONG_AGO = -1e6
STATION_ROWS = CAPACITY, WINDOW, FIRST_START, LAST_START, WEIGHT, STRAIN = range(6)


class Shape(NamedTuple):
    """The sizes and features that decide which loops a step has."""

    option_blocks: int
    class_blocks: int
    coloured: bool
    ruled: bool


class AntProblem(NamedTuple):
    needs: np.ndarray  # class, option; then a blank, and yesterday's cars
    needs_by_class: np.ndarray  # class, lanes of options
    needs_by_option: np.ndarray  # option, lanes of classes
    stations: np.ndarray  # one of STATION_ROWS, lanes of options
    colour: np.ndarray  # per class
    colour_lanes: np.ndarray
    first_odds: np.ndarray  # lanes of classes: log2 of the odds of starting the line
    weights: np.ndarray  # of the objectives, by rank
    shape: Shape
    cars: int
    margin: int  # the longest window: the places kept on each side of an ant's line
    most: int  # that one window can cost
    colour_weight: int
    batch_limit: int  # 0 for none


def make_problem(instance: Instance, weights: Mapping[str, int] | None = None) -> AntProblem:
    weight = weights or dict(zip(instance.objectives, instance.search_weights, strict=True))
    stations = np.zeros((len(STATION_ROWS), len(instance.options)))
    for j, option in enumerate(instance.options):
        starts, counts = instance.window_starts(j), option.objective in weight
        stations[:, j] = (
            min(option.capacity, option.window),
            option.window,
            starts.start,
            starts.stop - 1,
            weight.get(option.objective, 0) * option.weight,
            counts * option.window / max(option.capacity, 0.5),
        )
    margin = max((option.window for option in instance.options), default=1)
    blank = np.zeros((1, len(instance.options)))
    needs = np.concatenate([instance.needs, blank, instance.previous_needs[-margin:]])
    return AntProblem(
        needs=needs.astype(np.int32),
        needs_by_class=in_lanes(instance.needs, np.float32),
        needs_by_option=in_lanes(instance.needs.T, np.float32),
        stations=in_lanes(stations, np.float32),
        colour=instance.colours.astype(np.int32),
        colour_lanes=in_lanes(instance.colours, np.float32),
        first_odds=in_lanes(np.log2(instance.needs.sum(axis=1) + 1e-9), np.float32),
        weights=np.array(sorted(weight.values(), reverse=True), np.float32),
        shape=Shape(
            blocks(len(instance.options)),
            blocks(len(instance.classes)),
            instance.minds_colours,
            instance.has_rules,
        ),
        cars=instance.cars,
        margin=margin,
        most=1 if instance.rule == "windows" else margin,
        colour_weight=weight.get(colour_objective(instance) or "", 0) * instance.colour_weight,
        batch_limit=instance.batch_limit or 0,
    )


class Start(NamedTuple):
    """What every ant knows before its first car."""

    classes_left: np.ndarray
    options_left: np.ndarray
    recent: np.ndarray
    colours_left: np.ndarray
    colour: int
    run: int


def make_start(instance: Instance) -> Start:
    capacities = [min(option.capacity, option.window) for option in instance.options]
    recent = np.full((max(capacities, default=0) + 2, len(capacities)), LONG_AGO)
    for j, capacity in enumerate(capacities):
        earlier = np.flatnonzero(instance.previous_needs[:, j])[-capacity - 1 :]
        recent[capacity + 1 - len(earlier) : capacity + 1, j] = earlier - len(instance.previous)
    return Start(
        classes_left=in_lanes(instance.demand, np.float32),
        options_left=in_lanes(instance.demand @ instance.needs, np.float32),
        recent=in_lanes(recent, np.float32, LONG_AGO),
        colours_left=colour_demand(instance),
        colour=instance.previous_colour,
        run=instance.open_batch,
    )

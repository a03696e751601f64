"""Built-in instances that need no download."""

from collections.abc import Callable
from dataclasses import replace

from carseq.cars import CarClass, Option
from carseq.formats.notation import numbered_options
from carseq.model import Instance
from instances.generator import CLASSIC_RATIOS, generate

CLASSIC_OPTIONS = numbered_options(
    capacities=[capacity for capacity, _ in CLASSIC_RATIOS],
    windows=[window for _, window in CLASSIC_RATIOS],
)


def _classes(option_count: int, demand_by_options: dict[str, int]) -> tuple[CarClass, ...]:
    """A class for each key, which lists the options that it needs: "13" is the first and third."""
    classes = []
    for label, (needed, demand) in enumerate(demand_by_options.items()):
        needs = tuple(str(number) in needed for number in range(1, option_count + 1))
        classes.append(CarClass(label, demand, needs))
    return tuple(classes)


def _tiny() -> Instance:
    options = (Option("sunroof", 1, 3), Option("air conditioning", 2, 3), Option("tow bar", 1, 4))
    demand = {"": 2, "1": 1, "2": 4, "12": 2, "23": 2, "13": 1}
    return Instance("tiny", options, _classes(3, demand))


def _thesis_example() -> Instance:
    """CSPLib's 60-02, from the figures of table 2.2 in Morin's thesis."""
    demand = {
        "134": 2, "15": 2, "12": 4, "123": 1, "5": 30, "124": 1, "135": 1, "3": 39, "4": 54,
        "235": 1, "34": 2, "13": 3, "145": 1, "2": 53, "23": 1, "25": 1, "1": 4,
    }  # fmt: skip
    return Instance("60_02", CLASSIC_OPTIONS, _classes(5, demand))


def _demo() -> Instance:
    return replace(generate(300, utilisation=0.97, classes=22, seed=1), name="demo")


EXAMPLES: dict[str, Callable[[], Instance]] = {
    "tiny": _tiny,
    "60_02": _thesis_example,
    "demo": _demo,
}

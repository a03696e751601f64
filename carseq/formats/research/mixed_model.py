"""The `.mix` files of mixed-model sequencing (Boysen, Kiel and Scholl, 2011).

Such a file has the number of models and their demands, the number of stations and their lengths,
the cycle time, and then for each station the work of each model.
"""

from carseq.cars import CarClass
from carseq.errors import located
from carseq.formats.research.csplib import NumberReader, number_lines
from carseq.formats.source import Source
from carseq.machine.limits import within_limit
from carseq.model import Instance
from carseq.rules.rule import Rule

# The lines that are searched for the first numbers. If it is raised, a longer preface is allowed.
LINES_TO_TELL_BY = 20


def looks_like(source: Source) -> bool:
    """Whether the file begins with a count and a line of so many numbers, twice."""
    lines = [line.cells for line in number_lines(source, LINES_TO_TELL_BY)]
    if len(lines) < 4:
        return False
    model_count, demands, station_count, lengths = lines[:4]
    return model_count == [str(len(demands))] and station_count == [str(len(lengths))]


def read(source: Source) -> Instance:
    """The instance in a `.mix` file.

    Each model becomes a class, labelled from 0, and each station a rule of work overload.
    """
    numbers = NumberReader(source)
    (models,) = numbers.take(1, "the number of models")
    demands = numbers.take(models, "the demands")
    (stations,) = numbers.take(1, "the number of stations")
    with located(place=numbers.line):
        within_limit("rules", stations)
    lengths = numbers.take(stations, "the stations' lengths")
    (cycle,) = numbers.take(1, "the cycle")
    names = [f"station {number}" for number in range(1, stations + 1)]
    work = {name: numbers.take(models, f"the work at {name}") for name in names}
    numbers.require_end()
    classes = []
    for model, demand in enumerate(demands):
        features = tuple(f"{name} = {work[name][model]}" for name in names)
        classes.append(CarClass(model, demand, options=(), features=features))
    rules = tuple(
        Rule(name, f"sum of {name}", f"cycle {cycle}, length {length}", priority="high")
        for name, length in zip(names, lengths, strict=True)
    )
    return Instance(source.path.stem, (), tuple(classes), rule="renault", rules=rules)

"""The sequence in what another solver printed for a model that `convert` wrote.

Each model numbers positions and classes from 1, whatever the classes' labels are. `cp/export/` says
what their variables are.
"""

import re

from carseq.cars import Label
from carseq.errors import InputError, quoted
from carseq.model import Instance

# A list of numbers as MiniZinc prints it: `[5, 4]`, `[1: 5, 2: 4]` or `array1d(1..2, [5, 4])`.
_MINIZINC_LIST = re.compile(
    r'(?:^|=|"slot"\s*:|array1d\([^,]*,)\s*\[((?:\s*(?:\d+: )?\d{1,9}\s*,?)++)\]', re.MULTILINE
)
_END_OF_A_SOLUTION = re.compile(r"^-{10}$", re.MULTILINE)
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_VARIABLE = r"\bx_(?P<position>\d{1,9})_(?P<car_class>\d{1,9})\b"
# A variable and then its value. Between them, CPLEX has other attributes, and GLPK has a star.
_NAME_THEN_VALUE = re.compile(
    rf"""{_VARIABLE}(?:"[^>\n]*?value="|["',;:=*\s]+)(?P<value>{_NUMBER})"""
)
# HiGHS's table for people has the value, perhaps the dual value, the type, and last the name.
_HIGHS_TABLE = re.compile(r"Index\s+Status\s+Lower\s+Upper\s+Primal")
_VALUE_THEN_NAME = re.compile(
    rf"^\s*\d+\s+(?:[A-Z]{{2}}\s+)?\S+\s+\S+\s+(?P<value>{_NUMBER})\s[^\n]*{_VARIABLE}",
    re.MULTILINE,
)
_GLPK_WITHOUT_NAMES = re.compile(r"^s mip \d+ \d+ ", re.MULTILINE)
_NO_ANSWER = re.compile(
    r"^(?:s UNSATISFIABLE|s UNKNOWN|UNSAT|INDET|=====(?:UNSATISFIABLE|UNKNOWN|ERROR)=====)\s*$"
    r"|^(?:(?:Integer i|I)nfeasible(?: - .*)?|no solution available)$"
    r"|^Status: +INTEGER (?:EMPTY|UNDEFINED)$",
    re.MULTILINE,
)
TOLERANCE = 1e-4  # A value so near to 0 or 1 is taken for that.


def sequence_in(text: str, instance: Instance) -> list[Label]:
    """The class labels of the answer. The list is empty if the text is no solver's answer."""
    numbers = _minizinc_solution(text)
    if numbers:
        return _labels_of_numbers(numbers, instance)
    verdict = _NO_ANSWER.search(text)
    if verdict:
        raise InputError(f"the solver found no sequence: it says {quoted(verdict[0].strip())}")
    if _GLPK_WITHOUT_NAMES.search(text):
        raise InputError("this answer has no names of variables: save it with glpsol's -o, not -w")
    chosen = _chosen_by_a_sat_solver(text, instance)
    if chosen is None:
        chosen = _chosen_by_a_mip_solver(text, instance)
    return [] if chosen is None else _labels_by_position(chosen, instance)


def has_minizinc_solutions(text: str) -> bool:
    """Whether the text has the line that ends each of MiniZinc's solutions, even those in JSON."""
    return bool(_END_OF_A_SOLUTION.search(text))


def _minizinc_solution(text: str) -> list[int]:
    """The longest list of numbers in MiniZinc's last solution. It is empty for any other text.

    MiniZinc prints each better solution in turn, such as `slot = [5, 4, 1];`, and ends each with a
    line of ten dashes.
    """
    parts = _END_OF_A_SOLUTION.split(text)
    if len(parts) > 1:
        solution = parts[-2]  # The last part is whatever follows the last line of dashes.
    elif re.match(r"\s*\w+\s*=\s*(array1d\(|\[)", text):
        solution = text
    else:
        return []
    lists = _MINIZINC_LIST.findall(solution)
    longest = max(lists, key=lambda items: items.count(","), default="")
    # A number with a colon behind it is an index, and not a value.
    return list(map(int, re.findall(r"\d+(?![\d:])", longest)))


def _labels_of_numbers(numbers: list[int], instance: Instance) -> list[Label]:
    """The class labels for the numbers of a MiniZinc solution.

    If a number is no class's, as in a model that counts from 0, the numbers are taken for the
    labels themselves.
    """
    if 0 in numbers or max(numbers) > len(instance.classes):
        return list(numbers)
    return [instance.classes[number - 1].label for number in numbers]


def _chosen_by_a_sat_solver(text: str, instance: Instance) -> list[tuple[int, int]] | None:
    """The position and the class of each true variable, in the solver's last assignment.

    Competition solvers print lines that begin with `v`: signed numbers, or for MaxSAT a string of
    bits. MiniSat's file has the signed numbers under the word `SAT`.
    """
    lines = re.findall(r"^v +([-\d x\t]+)$", text, re.MULTILINE)
    if not lines and re.fullmatch(r"\s*SAT\s[-\d\s]+", text):
        lines = [text.replace("SAT", "")]
    if not lines:
        return None
    classes = len(instance.classes)
    cars = instance.cars * classes
    is_true: dict[int, bool] = {}
    for line in lines:
        words = line.replace("x", "").split()
        if len(words) == 1 and len(words[0]) >= max(cars, 2) and set(words[0]) <= {"0", "1"}:
            is_true = {number: bit == "1" for number, bit in enumerate(words[0][:cars], 1)}
            continue
        for word in filter(re.compile(r"-?\d{1,9}").fullmatch, words):
            is_true[abs(int(word))] = not word.startswith("-")
    true_ones = [number - 1 for number, value in is_true.items() if value and 0 < number <= cars]
    return [(index // classes + 1, index % classes + 1) for index in true_ones]


def _chosen_by_a_mip_solver(text: str, instance: Instance) -> list[tuple[int, int]] | None:
    """The position and the class of each variable that is 1. A variable's first value counts, since
    dual values and lesser solutions follow."""
    first = re.search(_VARIABLE, text) if "x_" in text else None
    if not first or any(first[0] in (kind.label, *kind.vehicles) for kind in instance.classes):
        return None
    pattern = _VALUE_THEN_NAME if _HIGHS_TABLE.search(text) else _NAME_THEN_VALUE
    values: dict[tuple[int, int], float] = {}
    for found in pattern.finditer(text):
        values.setdefault((int(found["position"]), int(found["car_class"])), float(found["value"]))
    for (position, car_class), value in values.items():
        if min(abs(value), abs(value - 1)) > TOLERANCE:
            raise InputError(
                f"x_{position}_{car_class} is {value:g}, and must be 0 or 1: is this the answer to "
                "the relaxation?"
            )
    return [variable for variable, value in values.items() if value > 1 / 2]


def _labels_by_position(chosen: list[tuple[int, int]], instance: Instance) -> list[Label]:
    other_model = "is it the whole answer to this instance's model?"
    labels: dict[int, Label] = {}
    for position, number in chosen:
        if not (0 < position <= instance.cars and 0 < number <= len(instance.classes)):
            raise InputError(f"there is no class {number} at position {position}: {other_model}")
        if position in labels:
            raise InputError(f"the answer has two classes at position {position}: {other_model}")
        labels[position] = instance.classes[number - 1].label
    for position in range(1, instance.cars + 1):
        if position not in labels:
            raise InputError(f"the answer has no class at position {position}: {other_model}")
    return [labels[position] for position in sorted(labels)]

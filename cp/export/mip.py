"""A day as a mixed integer program, in the LP or the MPS format of OR-Tools' writers.

Each objective's cost is a variable, `cost_1` and so on by rank. The program minimises their packed
score, so its optimum is our `cost`.
"""

import math
from collections import Counter
from collections.abc import Iterator

from ortools.linear_solver.python import model_builder

from carseq.model import Instance
from cp.export.linear_model import LinearModel, Row, linear_model, refusal

DIGITS_WRITTEN = 6  # OR-Tools' writers round every number to so many digits.
HEAVIEST_WEIGHT = 10**14  # Solvers take a larger one for infinite, or refuse it.


def write_lp(instance: Instance) -> str:
    """The text of a file in CPLEX's LP format."""
    return _Program(instance, "LP").model.export_to_lp_string()


def write_mps(instance: Instance) -> str:
    """The text of a file in the free MPS format."""
    return _Program(instance, "MPS").model.export_to_mps_string()


class _Program:
    def __init__(self, instance: Instance, format_name: str) -> None:
        self._format_name = format_name
        if instance.weights[0] > HEAVIEST_WEIGHT:
            cause = "it outranks too many other objectives: name fewer with --objectives"
            raise refusal(format_name, instance.objectives[0], cause)
        linear = linear_model(instance, instance.objectives)
        self.model = model_builder.Model()
        self.model.name = "carseq"
        self._helper = self.model.helper  # It is much quicker than the model's own methods.
        self._add_variables(linear)
        for row in linear.rows:
            for factors, least, most in _without_conditions(linear, row):
                self._add_row(factors, least, most, row.source)
        self._add_costs(linear)

    def _add_variables(self, linear: LinearModel) -> None:
        classes = len(linear.instance.classes)
        for number, (low, high) in enumerate(linear.domains):
            position, car_class = divmod(number, classes)
            is_a_car = position < linear.instance.cars
            name = f"x_{position + 1}_{car_class + 1}" if is_a_car else f"y_{number}"
            self.model.new_int_var(low, _rounded_up(high), name)

    def _add_costs(self, linear: LinearModel) -> None:
        score = []
        for rank, (name, cost) in enumerate(linear.costs.items(), 1):
            variable = self.model.new_num_var(0, math.inf, f"cost_{rank}")
            factors = dict(zip(cost.variables, cost.factors, strict=True)) | {variable.index: -1}
            self._add_row(factors, -cost.constant, -cost.constant, name)
            score.append(linear.instance.weights[rank - 1] * variable)
        self.model.minimize(sum(score))

    def _add_row(self, factors: dict[int, int], least: float, most: float, source: str) -> None:
        for number in {least, most, *factors.values()}:
            if math.isfinite(number) and _rounded_up(abs(int(number))) != abs(number):
                cause = f"it needs the number {number}, and the writer keeps only six digits"
                raise refusal(self._format_name, source, cause)
        if not any(factors.values()):  # A row that can never hold still needs a variable.
            zero = self.model.new_int_var(0, 0, f"zero_{self.model.num_variables}")
            factors = {zero.index: 1}
        index = self._helper.add_linear_constraint()
        self._helper.set_constraint_lower_bound(index, least)
        self._helper.set_constraint_upper_bound(index, most)
        for variable, factor in factors.items():
            self._helper.add_term_to_constraint(index, variable, factor)


def _without_conditions(
    linear: LinearModel, row: Row
) -> Iterator[tuple[dict[int, int], float, float]]:
    """The row as factors by variable with two limits. A limit that can never bind is left out.

    Each condition that fails makes room for any sum. With a sum from 0 to 5, "at least 2 if b"
    becomes "sum + 2 (1 - b) is at least 2".
    """
    lowest, highest = linear.range_of(row)
    least = row.least if row.least > lowest else -math.inf
    most = row.most if row.most < highest else math.inf
    if not row.conditions:
        if math.isfinite(least) or math.isfinite(most):
            yield _by_variable(row, 0, least, most)
        return
    if math.isfinite(least):
        yield _by_variable(row, _rounded_up(row.least - lowest), least, math.inf)
    if math.isfinite(most):
        yield _by_variable(row, -_rounded_up(highest - row.most), -math.inf, most)


def _by_variable(
    row: Row, room: int, least: float, most: float
) -> tuple[dict[int, int], float, float]:
    """`room` is added to the sum for each condition that fails."""
    parts = list(zip(row.literals, row.factors, strict=True))
    parts += [(-condition - 1, room) for condition in row.conditions]
    factors = Counter[int]()
    constant = 0
    for literal, factor in parts:
        if literal >= 0:
            factors[literal] += factor
        else:
            factors[-literal - 1] -= factor
            constant += factor
    return factors, least - constant, most - constant


def _rounded_up(number: int) -> int:
    """The next number that the writers can print exactly."""
    unit = 10 ** max(0, len(str(number)) - DIGITS_WRITTEN)
    return -(-number // unit) * unit

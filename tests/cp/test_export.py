"""Exported models, solved by other solvers: their optima are ours, and `check` reads their
answers."""

import json
import shutil
import subprocess
import sys
from dataclasses import replace

import pytest
import small
from harness import examples
from hypothesis import given
from pysat.examples.rc2 import RC2, RC2Stratified
from pysat.formula import CNF, WCNF
from pysat.solvers import Cadical195

import carseq
import cp
import instances
from carseq import CarClass, InputError, Instance, Option, Rule
from carseq.formats.plans.solver_answers import sequence_in
from cp.export import clauses, minizinc, mip

DAYS = small.any_instances() | small.with_backlog(small.ruled_instances())
TIGHT = instances.generate(14, ratios=[(1, 2), (1, 3), (2, 5)], utilisation=1.25, classes=5, seed=3)
# HiGHS has a process of its own, since OR-Tools brings another version of its library.
HIGHS = """
import sys, highspy
for line in sys.stdin:
    model, answer, style = line.split()
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("mip_rel_gap", 0)
    assert highs.readModel(model) == highspy.HighsStatus.kOk
    highs.run()
    highs.writeSolution(answer, int(style))
    print(highs.getObjectiveValue(), flush=True)
"""


@pytest.fixture(scope="module")
def highs():
    arguments = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", HIGHS], **arguments) as process:

        def solve(model, answer, style=0):
            print(model, answer, style, file=process.stdin, flush=True)
            return round(float(process.stdout.readline()))

        yield solve


@pytest.fixture(scope="module")
def run_minizinc():
    if not shutil.which("minizinc"):
        pytest.skip("MiniZinc is not on the PATH")

    def run(model, *flags):
        done = subprocess.run(["minizinc", *flags, model], capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    return run


def optimum(day):
    return min(day.weighted(small.naive_costs(day, order)) for order in small.all_orders(day))


def cost_of(day, printed):
    return carseq.cost(day, sequence_in(printed, day))


@examples(60)
@given(DAYS)
def test_highs_finds_our_optimum_in_lp_and_mps(highs, tmp_path, day):
    day = replace(day, objectives=day.objectives[:2])  # Its tolerances would blur a third rank.
    for name, write in (("day.lp", mip.write_lp), ("day.mps", mip.write_mps)):
        (tmp_path / name).write_text(write(day))
        value = highs(tmp_path / name, tmp_path / "day.sol")
        assert value == cost_of(day, (tmp_path / "day.sol").read_text()) == optimum(day)


@given(DAYS)
def test_a_maxsat_solver_finds_our_optimum(day):
    formula = WCNF(from_string=clauses.write_wcnf(day))
    # Ranked objectives have weights far apart, which the plain solver may take very long over.
    with (RC2Stratified if formula.soft else RC2)(formula, exhaust=True) as solver:
        model = solver.compute()
        assert solver.cost == cost_of(day, f"v {' '.join(map(str, model))}") == optimum(day)


@given(DAYS)
def test_the_clauses_hold_just_for_a_day_that_can_cost_nothing(day):
    stated = [objective.may_be_zero for objective in day.ranking.values()]

    def is_free(costs):
        return not any(cost for cost, counts in zip(costs, stated, strict=True) if counts)

    is_possible = any(is_free(small.naive_costs(day, order)) for order in small.all_orders(day))
    with Cadical195(CNF(from_string=clauses.write_cnf(day))) as solver:
        assert solver.solve() == is_possible
        if is_possible:
            sequence = sequence_in(f"SAT\n{' '.join(map(str, solver.get_model()))} 0\n", day)
            assert is_free(carseq.costs(day, sequence).values())


@examples(60)
@given(DAYS)
def test_minizinc_finds_our_optimum(run_minizinc, tmp_path, day):
    day = replace(day, objectives=day.objectives[:2])  # Gecode's integers have 32 bits.
    (tmp_path / "day.mzn").write_text(minizinc.write_minizinc(day))
    printed = run_minizinc(tmp_path / "day.mzn")
    assert cost_of(day, printed) == optimum(day)
    assert f"cost = {optimum(day)};\n----------\n==========" in printed


def test_minizinc_solves_a_classic_line(cli, run_minizinc, tmp_path):
    cli("convert", "tiny", "tiny.mzn")
    (tmp_path / "answer.txt").write_text(run_minizinc(tmp_path / "tiny.mzn"))
    assert json.loads(cli("check", "tiny", "answer.txt", "--json").stdout)["cost"] == 0


def test_due_dates_and_an_automaton_in_every_format(highs, run_minizinc, tmp_path):
    (tmp_path / "day.csv").write_text(
        "id,work,due\nA,3,2027-01-11\nB,3,2027-01-11\nC,3,2027-01-11\nD,1,2027-01-12\nE,1,\n"
    )
    shifts = [carseq.Shift(f"2027-01-{day}", "early", 2) for day in (11, 12)]
    rules = [
        Rule("on time", "all", "by due", priority="high"),
        Rule("station", "sum of work", "cycle 2, length 3", priority="high"),
    ]
    day = carseq.read(tmp_path / "day.csv", shifts=shifts, rules=rules)
    best = cp.prove(day).cost
    for name in ("day.lp", "day.mzn", "day.wcnf"):
        cp.write_model(day, tmp_path / name)
    assert highs(tmp_path / "day.lp", tmp_path / "day.sol") == best > 0
    assert cost_of(day, run_minizinc(tmp_path / "day.mzn", "--output-mode", "json")) == best
    with RC2(WCNF(from_file=tmp_path / "day.wcnf")) as solver:
        assert solver.compute() and solver.cost == best


@pytest.mark.parametrize("style", [0, 1, 3, 4])
def test_check_reads_each_of_highss_styles(cli, highs, tmp_path, style):
    carseq.write(TIGHT, tmp_path / "day.txt")
    cli("convert", "day.txt", "day.mps")
    value = highs(tmp_path / "day.mps", tmp_path / "day.sol", style)
    assert json.loads(cli("check", "day.txt", "day.sol", "--json").stdout)["cost"] == value > 0


PAIR = Instance("pair", [Option("roof", 1, 2)], [CarClass(0, 1, [True]), CarClass(7, 1, [False])])


@pytest.mark.parametrize(
    "printed",
    [
        "Optimal - objective value 0.00000000\n      1 x_1_2   1   0\n      2 x_2_1   1   0\n",
        "# Objective value = 0\nx_1_1 0\nx_1_2 1\nx_2_1 9.99999999e-01\nx_2_2 -0\n",
        "solution status: optimal solution found\nx_1_2   1 \t(obj:0)\nx_2_1   1 \t(obj:0)\n",
        "  1 x_1_1  *  0  0  1\n  2 x_1_2  *  1  0  1\n  3 x_2_1\n   *  1  0  1\n",
        '<variable name="x_1_2" index="1" value="1"/>\n<variable name="x_2_1" value="1"/>',
        "c a comment\ns SATISFIABLE\nv -1 2\nv 3 -4 5 0\n",
        "o 3\nv 10010\no 0\ns OPTIMUM FOUND\nv 01101\n",
        "slot = [1, 2];\ncost = 1;\n----------\nslot = [2, 1];\ncost = 0;\n----------\n",
    ],
)
def test_the_answers_of_other_solvers(printed):
    assert sequence_in(printed, PAIR) == [7, 0]


@pytest.mark.parametrize(
    ("printed", "message"),
    [
        ("s UNSATISFIABLE\n", "found no sequence"),
        ("=====UNKNOWN=====\n", "found no sequence"),
        ("x_1_1 0.5\nx_1_2 0.5\n", "relaxation"),
        ("s mip 4 4 o 0\nj 1 1\n", "no names of variables"),
        ("x_1_2 1\n", "no class at position 2"),
        ("x_1_2 1\nx_2_3 1\n", "no class 3 at position 2"),
        ("v 1 2 3 -4 0\n", "two classes at position 1"),
    ],
)
def test_an_answer_that_is_no_sequence(printed, message):
    with pytest.raises(InputError, match=message):
        sequence_in(printed, PAIR)


def test_a_rule_that_a_format_cannot_state_is_named(cli, tmp_path):
    (tmp_path / "day.csv").write_text("id,colour,kg\nA,red,1234567\nB,blue,1\nC,red,1\n")
    (tmp_path / "day.rules.csv").write_text("name,when,rule\nlift,sum of kg,at most 1234567 in 2\n")
    for name in ("day.wcnf", "day.lp"):
        assert "cannot state 'lift'" in cli("convert", "day.csv", name, status=2).stderr
    assert "cannot state 'colour" in cli("convert", "day.csv", "day.cnf", status=2).stderr
    assert not list(tmp_path.glob("day.[wlc][cpn]*"))

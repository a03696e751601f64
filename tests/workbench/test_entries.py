"""Anyone's algorithm in `validate`: functions, commands and colonies, and how their runs fail."""

import json
import shlex
import sys
from dataclasses import dataclass

import pytest

import aco
import carseq
import instances
from aco import parts
from carseq import InputError
from workbench.experiments import Command, validate
from workbench.experiments.entries.digest import digest_of
from workbench.experiments.entries.naming import entries_for

LINE = instances.generate(40, utilisation=1.0, classes=8, seed=2)
SOLVERS = """
import os, random, time
import carseq

print("This goes to standard error.")

def listed(instance):
    return [kind.label for kind in instance.classes for _ in range(kind.demand)]

def shuffled(instance, seed, time_limit, times=1):
    line, draw = listed(instance), random.Random(seed)
    for _ in range(times):
        draw.shuffle(line)
    return line

def endless(instance, seed, time_limit):
    yield listed(instance)
    yield shuffled(instance, seed, time_limit)
    time.sleep(100)

def raises(instance, seed, time_limit):
    return shuffled(instance, seed, time_limit) if seed else 1 / 0

def hangs(instance, seed, time_limit):
    time.sleep(0 if seed else 100)
    return listed(instance)

def lies(instance, seed, time_limit):
    return listed(instance)[1:]

def crashes(instance, seed, time_limit):
    return listed(instance) if seed else os.abort()
"""
PROGRAM = """
import sys
path, seed, *out = sys.argv[1:]
rows = [line.split() for line in open(path)][3:]
line = " ".join(row[0] for row in rows for _ in range(int(row[1])))
if seed == "1":
    sys.exit("no luck")
print("searching")
print(line, file=open(out[0], "w") if out else sys.stdout)
"""


def as_listed(instance, seed, time_limit):
    return [kind.label for kind in instance.classes for _ in range(kind.demand)]


def by_entry(validation):
    return {row["variant"]: row for row in validation["rows"]}


def logged(path):
    return [json.loads(line) for line in path.read_text().splitlines()[1:]]


def test_a_failed_run_has_its_cause_and_the_rest_go_on(cli, tmp_path):
    (tmp_path / "mine.py").write_text(SOLVERS)
    carseq.write(LINE, tmp_path / "day.txt")
    names = ["shuffled:times=2", "endless", "raises", "hangs", "lies", "crashes"]
    entries = ",".join(f"mine:{name}" for name in names)
    flags = "--runs", 2, "--time", 0.5, "--json", "--log", "runs.jsonl"
    outputs = "-o", "table.tex", "-o", "page.html", "-o", "saved.json"
    done = cli("validate", "day.txt", "--variant", entries, *flags, *outputs, status=1)
    rows = by_entry(json.loads(done.stdout))
    assert [row["runs"] for row in rows.values()] == [2, 2, 1, 1, 0, 1]
    causes = [row["failures"][0]["cause"] for row in rows.values() if row["failed"]]
    assert causes[0] == "it raised ZeroDivisionError: division by zero (mine.py, line 22)"
    assert [cause[:14] for cause in causes[1:]] == [
        "it overran its",
        "a bad sequence",
        "its process di",
    ]
    assert len(rows["mine:endless"]["improvements"][0]) == 2
    for record in logged(tmp_path / "runs.jsonl"):
        assert record["failure"] or carseq.cost(LINE, record["sequence"]) == record["cost"]
    assert "ZeroDivisionError" in (tmp_path / "page.html").read_text()
    assert r"$^{\dagger 2}$" in (tmp_path / "table.tex").read_text()
    cli("report", "saved.json", "--out", "again.tex")
    assert (tmp_path / "again.tex").read_text() == (tmp_path / "table.tex").read_text()


def test_a_command_prints_its_answer_or_writes_it(tmp_path):
    (tmp_path / "solve.py").write_text(PROGRAM)
    line = shlex.join([sys.executable, str(tmp_path / "solve.py")]) + " {instance} {seed}"
    sleeper = Command([sys.executable, "-c", "import time; time.sleep(99)", "{instance}"], "sleeps")
    entries = [Command(line), Command(line + " {out}", "writes"), sleeper]
    with pytest.warns(carseq.InputWarning, match="status 1: no luck"):
        rows = by_entry(validate(LINE, entries, runs=2, time_limit=0.5))
    expected = [carseq.cost(LINE, as_listed(LINE, 0, 0))]
    assert [row["costs"] for row in rows.values()] == [expected, expected, []]
    assert list(rows) == ["solve", "writes", "sleeps"]
    assert "overran" in rows["sleeps"]["failures"][0]["cause"]


@dataclass(frozen=True)
class Elitist(parts.CycleBest):
    weight: float = 1.0

    def apply(self, trail, cycle):
        super().apply(trail, cycle)
        trail.lay(cycle.best_order, self.weight)


def test_new_entries_and_instances_join_a_log_and_a_changed_one_is_run_again(tmp_path):
    log = tmp_path / "runs.jsonl"

    def newly_run(days, entries, **keywords):
        before = len(logged(log)) if log.exists() else 0
        validate(days, entries, runs=1, cycles=3, log=log, workers=1, **keywords)
        return [(record["instance"], record["variant"]) for record in logged(log)[before:]]

    mine = aco.Variant("mine", update=Elitist())
    assert len(newly_run("tiny", ["aco-0", mine])) == 3
    assert newly_run("tiny", ["aco-0", mine]) == []
    assert newly_run(["tiny", LINE], ["aco-0", as_listed]) == [
        ("tiny", "as_listed"),
        *((LINE.name, name) for name in ("prove", "aco-0", "as_listed")),
    ]
    with pytest.warns(carseq.InputWarning, match="mine has changed"):
        assert newly_run("tiny", ["aco-0", mine], weight=2.0) == [("tiny", "mine")]
    assert newly_run("tiny", ["aco-0", "greedy"], redo="aco-0")[0] == ("tiny", "aco-0")
    with pytest.raises(InputError, match=r"aco-0's alpha = 1\.0, not 2\.0"):
        newly_run("tiny", ["aco-0"], alpha=2)
    with pytest.raises(InputError, match="time = 60, not 5"):
        newly_run("tiny", ["greedy"], time_limit=5)


def test_a_program_that_ignores_its_limit_gains_nothing_and_is_timed_truly(tmp_path):
    worse = " ".join(map(str, as_listed(LINE, 0, 0)))
    better = " ".join(map(str, carseq.Scorer(LINE).sequence))
    best = " ".join(map(str, aco.search(LINE, cycles=5).sequence))
    script = f"echo {worse}; sleep 0.3; echo {better}; sleep 0.9; echo {best}"
    (row,) = validate(LINE, Command(["sh", "-c", script, "{instance}"]), runs=1, time_limit=0.6)[
        "rows"
    ]
    seconds, cost = row["improvements"][0][-1]
    assert cost == carseq.Scorer(LINE).cost and seconds >= 0.3


def test_a_folder_of_instances_is_a_set(tmp_path):
    for day in instances.family(2, cars=30, classes=5):
        carseq.write(day, tmp_path / f"{day.name}.txt")
    assert len(validate(tmp_path, as_listed, runs=1, workers=1)["rows"]) == 2


def test_equal_time_lifts_only_the_usual_cycle_limit():
    mine = aco.Variant("mine", cycles=7)
    entries = entries_for(["aco-3d,aco-3d:cycles=5,alpha=2", "ant-p", mine], {}, equal_time=True)
    cycles = {name: entry.parameters["cycles"] for name, entry in entries.items()}
    assert cycles == {"aco-3d": 10**9, "aco-3d:alpha=2,cycles=5": 5, "ant-p": 10**9, "mine": 7}
    assert entries_for("aco-3d", {}, equal_time=False)["aco-3d"].parameters["cycles"] == 1000


def test_our_solvers_take_settings_and_use_all_their_time():
    entries = "aco-3d:alpha=2,hybrid:without=colonies+repair"
    colony, hybrid = validate(LINE, entries, runs=1, time_limit=1)["rows"]
    assert colony["optimum"] > 0 and colony["seconds"] >= 1
    assert (hybrid["variant"], hybrid["gap"]) == ("hybrid:without=colonies+repair", 0)


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ("aco-3d:alfa=2", "no parameter 'alfa'"),
        ("hybrid:without=ants", "cannot leave out 'ants'"),
        ("no_such_module:solve", "cannot import no_such_module"),
        ("json:lods", "did you mean loads"),
        (lambda instance: [], r"must take \(instance, seed, time_limit\)"),
        ([lambda a, b, c: 1, lambda a, b, c: 2], "two entries are called"),
        (Command("solve {instanse}"), "cannot have {instanse}"),
        (Command("no-such-program {instance}"), "there is no program"),
    ],
)
def test_a_bad_entry_is_refused_before_any_run(entry, message):
    with pytest.raises(InputError, match=message):
        validate("tiny", entry)


def test_a_digest_follows_what_a_function_uses_and_nothing_else():
    def digest(text):
        names = {"__name__": "__main__"}
        exec(text, names)
        return digest_of(names["solve"])

    text = "RATE = 2\ndef helper(): return RATE\ndef solve(a, b, c, d=1): return helper() + d\n"
    assert digest(text) == digest(f"# A comment.\n\n{text}def other(): pass\n")
    for old, new in (("= 2", "= 3"), ("return RATE", "return -RATE"), ("d=1", "d=2")):
        assert digest(text) != digest(text.replace(old, new))

"""Files that a release saved open whole. Those in `tests/saved/` are never to be regenerated."""

import json
import shutil
from contextlib import closing
from pathlib import Path

import pytest
import small
from page_tabs import Server, Tab

import carseq
import cp
import hybrid
from carseq.formats.detect import read_contents
from carseq.formats.native import result_from_json
from carseq.formats.plans.claims import read_claim
from hybrid.levers.answer import what_if_from_json
from workbench import reports
from workbench.experiments import validate


def test_an_instance_and_a_result_of_format_1():
    result = carseq.load_result(small.SAVED / "result_1.json")
    assert result.to_json() == json.loads((small.SAVED / "result_1.json").read_text())
    assert carseq.read(small.SAVED / "instance_1.json") == result.instance
    assert cp.check(result.instance, result).certified


def test_a_validation_of_format_1(cli, tmp_path):
    saved = json.loads((small.SAVED / "validation_1.json").read_text())
    cli("report", small.SAVED / "validation_1.json", "--out", "page.html")
    page = (tmp_path / "page.html").read_text()
    assert len(saved["rows"]) == 4
    for row in saved["rows"]:
        assert all(text in page for text in (row["instance"], row["variant"], f"{row['mean']:.2f}"))
    assert reports.plot_gaps(saved).axes


def test_a_log_of_format_1(tmp_path):
    log = shutil.copy(small.SAVED / "log_1.jsonl", tmp_path / "log.jsonl")
    (row,) = validate("tiny", "aco-3d", runs=2, log=log)["rows"]
    assert (row["costs"], log.read_bytes()) == ([0, 0], (small.SAVED / "log_1.jsonl").read_bytes())
    rows = validate("tiny", "aco-3d,greedy", runs=2, log=log)["rows"]
    assert (rows[0], len(log.read_text().splitlines())) == (row, 6)


def test_a_result_of_format_2_with_rules():
    saved = json.loads((small.SAVED / "result_2.json").read_text())
    result = carseq.load_result(small.SAVED / "result_2.json")
    assert result.to_json() == saved and len(result.instance.rules) == 2
    assert cp.check(result.instance, result).certified


@pytest.mark.parametrize(
    "name", ["1_joint", "2_day", "2_broken", "2_replan", "3_weights", "3_week"]
)
def test_a_result_with_later_objectives_rules_frozen_cars_or_shifts(name):
    path = small.SAVED / f"result_{name}.json"
    result = carseq.load_result(path)
    assert result.to_json() == json.loads(path.read_text())
    verdict = cp.check(result.instance, result, 60)
    assert verdict.valid and verdict.verified_bound == result.lower_bound


def test_an_answer_of_what_if_of_format_1():
    saved = json.loads((small.SAVED / "what_if_1.json").read_text())
    answer = what_if_from_json(saved)
    assert answer.to_json() == saved and answer.cars == 2


def test_an_instance_of_format_2_and_its_front():
    day = carseq.read(small.SAVED / "instance_2.json")
    front = hybrid.load_front(small.SAVED / "front_1_rules.json")
    assert front.to_json() == json.loads((small.SAVED / "front_1_rules.json").read_text())
    assert front.instance == day and len(day.rules) == 4


@pytest.mark.parametrize("plan", ["plan_1.csv", "plan_1.xlsx"])
def test_a_book_keeps_its_hash_and_its_plan_keeps_its_costs(cli, plan):
    book, result = small.SAVED / "book", small.SAVED / "result_2_day.json"
    flags = ["--previous", book / "yesterday.csv", "--batch-limit", 3, "--json", "--time", 0]
    for file in (book / plan, result):
        verdict = json.loads(cli("check", book / "orders.csv", file, *flags).stdout)
        assert verdict["costs"] == json.loads(result.read_text())["costs"]


@pytest.mark.parametrize("name", ["result_3_book", "result_3_mended", "what_if_1_week"])
def test_the_answers_for_a_week_still_fit_its_book(name):
    week = carseq.read(small.SAVED / "week" / "orders.csv")
    assert week.fingerprint == carseq.read(small.SAVED / "instance_3.json").fingerprint
    saved = json.loads((small.SAVED / f"{name}.json").read_text())
    load = what_if_from_json if "levers" in saved else result_from_json
    assert load(saved).to_json() == saved
    assert cp.check(week, saved, 60).verified


@pytest.mark.parametrize("plan", ["plan_3.csv", "plan_3.xlsx"])
def test_a_weeks_plan_keeps_its_costs(plan):
    week = read_contents(small.SAVED / "week" / "orders.csv")
    day = week.pick(None)
    claim = read_claim(small.SAVED / "week" / plan, day, book=week.book)
    result = carseq.load_result(small.SAVED / "result_3_book.json")
    assert (claim.sequence, claim.deferred) == (result.vehicles, result.deferred)


def test_a_weeks_front_and_a_result_that_defers():
    path = small.SAVED / "front_1_week.json"
    assert hybrid.load_front(path).to_json() == json.loads(path.read_text())
    path = small.SAVED / "result_3_defer.json"
    assert carseq.load_result(path).to_json() == json.loads(path.read_text())


def test_a_result_with_a_deep_tree_of_branches():
    result = carseq.load_result(small.SAVED / "result_1_deep.json")
    assert result.status == "optimal" and cp.check(result.instance, result).certified


def test_a_result_that_lost_yesterdays_colour_opens_without_its_false_bound():
    path = small.SAVED / "result_3_lost_colour.json"
    with pytest.warns(carseq.InputWarning, match="scored anew"):
        result = carseq.load_result(path)
    assert result.vehicles == ["V2", "V1"] and result.costs["high_priority"] == 1
    assert result.status == "stopped" and result.lower_bound == 0
    assert not cp.check(result.instance, json.loads(path.read_text())).valid


@pytest.mark.parametrize(
    ("name", "load"),
    [
        ("result_4", carseq.load_result),
        ("result_4_morning", carseq.load_result),
        ("front_2", hybrid.load_front),
        ("what_if_2", lambda path: what_if_from_json(json.loads(path.read_text()))),
    ],
)
def test_the_answers_for_a_week_with_parts_work_overload_and_a_past(name, load):
    path = small.SAVED / f"{name}.json"
    saved, answer = json.loads(path.read_text()), load(path)
    assert answer.to_json() == saved
    if name != "front_2":
        assert cp.check(answer.instance, saved, 60).valid


@pytest.mark.parametrize("plan", ["plan_4.csv", "plan_4.xlsx"])
def test_a_mornings_book_keeps_its_hash_and_its_plan_keeps_its_costs(cli, plan):
    book = small.SAVED / "morning" / "orders.csv"
    assert carseq.read(book).fingerprint == carseq.read(small.SAVED / "instance_4.json").fingerprint
    done = cli("check", book, book.with_name(plan), "--json", "--time", 0)
    assert "warning" not in done.stderr  # An empty place is no car that lacks its minutes.
    verdict = json.loads(done.stdout)
    assert verdict["costs"] == carseq.load_result(small.SAVED / "result_4_morning.json").costs


@pytest.mark.parametrize("name", ["validation_2.json", "log_2.jsonl"])
def test_an_experiment_of_format_2_with_failed_runs(cli, tmp_path, name):
    cli("report", small.SAVED / name, "--out", "page.html")
    page = (tmp_path / "page.html").read_text()
    assert "greedy" in page and "none:fails" in page


@pytest.mark.parametrize("name", ["page_workbook_1.xlsx", "page_work_1.sqlite"])
def test_the_pages_files_of_format_1(tmp_path, name):
    path = Path(shutil.copy(small.SAVED / name, tmp_path))
    with closing(Server(tmp_path)) as server:
        tab = Tab(server)
        if path.suffix == ".xlsx":
            assert carseq.read(path).batch_limit == 4
            tab.drop(**{name: path.read_bytes()})
        else:
            tab.send("go-on", work=path.stem)
            assert tab.state["undo"] == "move V05 to 8"
        assert ",".join(tab.line) == "V01,V03,,V08,,V07,V06,V05,V13,V12,V10,V11"
        marks = [tab.plan[key] for key in ("built", "frozen", "pinned", "held")]
        assert marks == [3, 1, [8], ["V09"]]
        assert tab.rows("ratios")[0]["cells"] == ["roof", "2 in 3"]
        assert tab.steps[0] == "move V09 from 10 to the backlog"

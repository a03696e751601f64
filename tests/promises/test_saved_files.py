"""Files that a release saved open whole. Those in `tests/saved/` are never to be regenerated."""

import json
import shutil

import small

import carseq
import cp
import instances
from workbench import reports
from workbench.experiments.design import Experiment, solvers_named
from workbench.experiments.log import open_log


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
    experiment = Experiment([instances.load("tiny")], solvers_named(["aco-3d"], {}), 0, 2, 60, 60)
    with open_log(
        type(tmp_path)(shutil.copy(small.SAVED / "log_1.jsonl", tmp_path)), experiment.settings
    ) as log:
        assert log.records.keys() == {task.key for task in experiment.tasks()}


def test_a_result_of_format_2_with_rules():
    saved = json.loads((small.SAVED / "result_2.json").read_text())
    result = carseq.load_result(small.SAVED / "result_2.json")
    assert result.to_json() == saved and len(result.instance.rules) == 2
    assert cp.check(result.instance, result).certified

"""A validation's statistics against SciPy and against figures worked out by hand."""

import json

import pytest
from scipy import stats

from workbench import reports
from workbench.comparison.summary import summarise
from workbench.comparison.targets import Target
from workbench.experiments import Validation

COSTS = {
    "a_1": [[0, 1], [2, 2], [5, 7]],
    "b&c": [[1, 2], [2, 2], [9, 8]],
    "d": [[4, 4], [3, 2], [5, 5]],
}


def record(instance, variant, seed, cost):
    return {
        "instance": f"day {instance}",
        "instance_hash": str(instance),
        "objective": "windows",
        "variant": variant,
        "seed": seed,
        "cost": cost,
        "lower_bound": 0,
        "seconds": 10,
        "time_limit": 10,
        "improvements": [[1, cost + 1], [4, cost]],
    }


RECORDS = [
    record(instance, variant, seed, cost)
    for variant, by_instance in COSTS.items()
    for instance, costs in enumerate(by_instance)
    for seed, cost in enumerate(costs)
]


def test_intervals_and_ranks_are_scipys():
    validation = summarise(RECORDS, Target())
    first = validation["rows"][0]
    expected = stats.ttest_1samp([0, 1], 0).confidence_interval()
    assert (first["ci_low"], first["ci_high"]) == pytest.approx(tuple(expected))
    means = [[sum(costs) / 2 for costs in by_instance] for by_instance in COSTS.values()]
    ranks = validation["ranks"]
    assert ranks["p_value"] == pytest.approx(stats.friedmanchisquare(*means).pvalue)
    assert [one["rank"] for one in ranks["means"]] == pytest.approx([4.5 / 3, 6.5 / 3, 7 / 3])
    assert ranks["critical_difference"] == pytest.approx(2.343 * (12 / 18) ** 0.5, abs=1e-3)


def test_times_to_a_target_and_the_profile():
    exact = summarise(RECORDS, Target())
    assert (exact["rows"][0]["times_to_target"], exact["rows"][0]["ert"]) == ([4, None], 14)
    assert [one["ratios"] for one in exact["profile"]] == [
        [1, 1, 3.5],
        [None, 1, None],
        [None, 3.5, 1],
    ]
    near = summarise(RECORDS, Target.of("40%"))["rows"][6]
    assert (near["target"], near["times_to_target"]) == (7, [1, 4])


def test_latex_escapes_names_and_marks_the_best():
    text = Validation(summarise(RECORDS, Target())).to_latex()
    assert r"instance & optimum & a\_1 & b\&c & d \\" in text
    assert r"day 0 & 0 & \textbf{0.50} $\pm$ 6.35 & 1.50 $\pm$ 6.35 & 4.00 $\pm$ 0.00 \\" in text
    assert text.count(r"\begin{table}") == text.count(r"\end{table}") == 4


def test_the_profile_is_drawn_from_its_ratios():
    line = reports.plot_profile(summarise(RECORDS, Target())).axes[0].lines[0]
    assert list(line.get_xdata()) == [1, 1, 1, 3.5, 7]
    assert list(line.get_ydata()) == pytest.approx([0, 1 / 3, 2 / 3, 1, 1])


def test_a_log_is_reported_in_every_form(cli, tmp_path):
    header = {"format": 2, "kind": "carseq experiment log"}
    (tmp_path / "runs.jsonl").write_text("\n".join(map(json.dumps, [header, *RECORDS])))
    names = "all.pdf", "curves.svg", "table.tex", "table.json"
    cli("report", "runs.jsonl", "--target", 1, *(word for name in names for word in ("-o", name)))
    assert b"/Count 5" in (tmp_path / "all.pdf").read_bytes()
    curves = (tmp_path / "curves.svg").read_text()
    assert "cost above the best known" in curves and "mathdefault" not in curves
    saved = json.loads((tmp_path / "table.json").read_text())
    assert saved == summarise(RECORDS, Target(1))


def test_a_late_answer_is_flagged():
    late = record(0, "slow", 0, 1) | {"improvements": [[11.5, 1]]}
    text = Validation(summarise([late], Target())).to_latex()
    assert "slow gave its best sequence late in 1 of 1 runs: after up to 11.50 s" in text

"""`hybrid --defer` and `what-if`, and their files on the way out and back in."""

import csv
import json

import pytest

import carseq

RATIO = "--ratio", "sunroof=1/2"


@pytest.fixture
def book(tmp_path):
    rows = (f"A{k},{'red' if k % 3 else 'blue'},{int(k < 8)}" for k in range(12))
    (tmp_path / "day.csv").write_text("\n".join(["id,colour,sunroof", *rows]))
    return "day.csv"


def rows_of(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines()))


def test_a_plan_lists_the_deferred_orders_last_and_comes_back(cli, book, tmp_path):
    files = [f"plan.{kind}" for kind in ("csv", "xlsx", "txt", "json")]
    outs = [word for name in (*files, "plan.html") for word in ("--out", name)]
    said = cli("hybrid", book, *RATIO, "--objectives", "high", "--defer", 5, *outs).stdout
    assert "0 conflicts, 3 deferred, optimal" in said and "With fewer, no plan is as good" in said
    rows, result = rows_of(tmp_path / "plan.csv"), carseq.load_result(tmp_path / "plan.json")
    assert [row["position"] for row in rows] == [*map(str, range(1, 10)), "", "", ""]
    assert [row["id"] for row in rows if row["overloaded"] == "deferred"] == result.deferred
    assert 'id="deferred"' in (tmp_path / "plan.html").read_text()
    for name in files:
        said = cli("check", book, name, *RATIO, "--objectives", "high", "--strict").stdout
        assert "cost 0" in said and f"3 orders are deferred: {', '.join(result.deferred)}" in said
    again = cli("hybrid", book, *RATIO, "--start", "plan.csv", "--freeze", 9, "--json").stdout
    assert json.loads(again)["vehicles"][:9] == result.vehicles
    tomorrow = carseq.read(
        tmp_path / book, ratios={"sunroof": "1/2"}, previous=tmp_path / "plan.csv"
    )
    assert len(tomorrow.previous) == 9


def test_a_short_plan_that_defers_nothing_still_fails(cli, book, tmp_path):
    (tmp_path / "short.txt").write_text("A0\nA8\nA1\n")
    assert "it lacks" in cli("check", book, "short.txt", *RATIO, status=1).stdout


def test_unavoidable_conflicts_point_to_what_if(cli, book):
    assert "what-if" in cli("hybrid", book, *RATIO, "--time", 5).stdout
    assert "what-if" not in cli("hybrid", "tiny").stdout
    assert "nothing needs to change" in cli("what-if", "tiny").stdout


def test_what_if_says_and_saves_what_would_help(cli, book, tmp_path):
    outs = [word for kind in ("csv", "json", "html") for word in ("--out", f"less.{kind}")]
    said = cli("what-if", book, *RATIO, *outs).stdout
    assert "defer 3 orders and no conflict is left, proven" in said and "2/3" in said
    defer = json.loads((tmp_path / "less.json").read_text())["defer"]
    assert (defer["cars"], defer["lower_bound"], len(defer["sequence"])) == (3, 3, 9)
    ids = [row["id"] for row in rows_of(tmp_path / "less.csv")]
    assert ids == defer["vehicles"] + defer["deferred"]
    assert "is certified" in cli("check", book, "less.json", *RATIO, "--strict").stdout
    cli("report", "less.json", "--out", "again.html")
    for page in ("less.html", "again.html"):
        assert 'id="curve"' in (tmp_path / page).read_text()

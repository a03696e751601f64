"""The example week, planned, checked and planned again."""

import csv
import json

import openpyxl


def test_the_example_week_from_start_to_finish(cli, tmp_path):
    cli("example", "demo")
    assert "there already" in cli("example", "demo", status=2).stderr
    info = json.loads(cli("info", "demo/week.xlsx", "--json").stdout)
    assert (info["cars"], info["orders"], len(info["shifts"])) == (300, 320, 10)
    outs = [word for kind in ("csv", "xlsx", "html", "json") for word in ("--out", f"plan.{kind}")]
    done = cli("hybrid", "demo/week.csv", "--time", 8, *outs)
    assert "warning" not in done.stderr and "20 orders are left in the backlog" in done.stdout
    assert "Fri 2027-01-15" in done.stdout and "No order is late" in done.stdout

    rows = list(csv.DictReader((tmp_path / "plan.csv").read_text().splitlines()))
    assert list(rows[0].values())[:4] == ["1", "2027-01-11", "early", "06:00"]
    assert list(rows[33].values())[:4] == ["34", "2027-01-11", "late", "14:00"]
    assert [(row["position"], row["shift"]) for row in rows[300:]] == [("", "backlog")] * 20
    assert all(row["build date"] in ("", row["day"]) for row in rows)
    summary = [
        row[0] for row in openpyxl.load_workbook(tmp_path / "plan.xlsx")["summary"].values if row
    ]
    assert {"Mon 2027-01-11", "backlog", rows[-1]["id"]} <= set(summary)
    assert all(
        f'id="{part}"' in (tmp_path / "plan.html").read_text() for part in ("shifts", "deferred")
    )

    saved = json.loads((tmp_path / "plan.json").read_text())
    for plan in ("plan.csv", "plan.xlsx", "plan.json"):
        done = cli("check", "demo/week.xlsx", plan, "--json")
        verdict = json.loads(done.stdout)
        assert (verdict["costs"], verdict["shifts"]) == (saved["costs"], saved["shifts"])
        assert "warning" not in done.stderr
    again = cli(
        "hybrid", "demo/week.csv", "--start", "plan.xlsx", "--freeze", 100, "--time", 2, "--json"
    )
    result = json.loads(again.stdout)
    assert result["vehicles"][:100] == saved["vehicles"][:100] and result["cost"] <= saved["cost"]


def test_late_orders_are_foreseen_and_listed(cli, tmp_path):
    (tmp_path / "week.csv").write_text(
        "id,colour,due\na,red,2027-01-11\nb,red,2027-01-11\nc,red,2027-01-10"
    )
    (tmp_path / "week.shifts.csv").write_text("day,cars\n2027-01-11,1\n2027-01-12,1")
    (tmp_path / "week.rules.csv").write_text("when,rule,priority\nall,by due,high")
    done = cli("hybrid", "week.csv", "--out", "plan.csv", "--out", "plan.html")
    assert "3 orders are due by Monday 11 January 2027, which has room for 1" in done.stderr
    assert "4 high-priority late-days" in done.stdout and "late order" in done.stdout
    rows = csv.DictReader((tmp_path / "plan.csv").read_text().splitlines())
    assert sum(int(row["conflicts"]) for row in rows) == 4

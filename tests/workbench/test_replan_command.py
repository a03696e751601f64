"""`replan`, from a plan that went out to the one that comes back."""

import csv
import json


def rows_of(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def test_a_week_is_mended_after_a_cancellation_a_rush_order_and_a_pin(cli, tmp_path):
    cli("example", ".")
    cli("hybrid", "week.csv", "--time", 6, "--out", "plan.csv")
    plan, book = rows_of(tmp_path / "plan.csv"), (tmp_path / "week.csv").read_text().splitlines()
    gone = plan[100]["id"]
    pinned = next(
        row["id"] for row in plan[:60] if not row["build date"] and row["due date"] > "2027-01-11"
    )
    rush = "RUSH,Swift,red,,,,,2027-01-12,2027-01-12"
    (tmp_path / "week.csv").write_text("\n".join([*(row for row in book if gone not in row), rush]))
    outs = [word for kind in ("csv", "json", "html", "xlsx") for word in ("--out", f"new.{kind}")]
    said = cli(
        "replan", "week.csv", "plan.csv", "--pin", f"{pinned}=Tuesday", "--time", 7, *outs
    ).stdout
    assert f"take out {gone}, which is cancelled" in said and "add RUSH just after" in said
    assert "Every must rule is kept" in said and "before" in said

    new = {row["id"]: row for row in rows_of(tmp_path / "new.csv")}
    assert (
        new[pinned]["day"] == new["RUSH"]["day"] == "2027-01-12"
        and new["RUSH"]["old position"] == ""
    )
    assert all(
        new[row["id"]]["old position"] == row["position"] for row in plan if row["id"] != gone
    )
    assert json.loads((tmp_path / "new.json").read_text())["replan"]["moves"] < 20
    assert 'class="moved"' in (tmp_path / "new.html").read_text()
    for name in ("new.json", "new.csv", "new.xlsx"):
        assert "warning" not in cli("check", "week.csv", name).stderr
    assert (
        "is an input" in cli("replan", "week.csv", "plan.csv", "--out", "plan.csv", status=2).stderr
    )


def test_a_classic_line_and_the_pointer_from_start(cli, tmp_path):
    good = json.loads(cli("hybrid", "tiny", "--json").stdout)["sequence"]
    (tmp_path / "good.txt").write_text("\n".join(map(str, good)))
    (tmp_path / "bad.txt").write_text("\n".join(map(str, sorted(good))))
    assert "The plan stands as it is" in cli("replan", "tiny", "good.txt").stdout
    said = cli("replan", "tiny", "bad.txt", "--max-moves", 2, "--time", 100).stdout
    assert "2 moves" in said and "move a car of class" in said and "No mending is better" in said
    plant = "--ratio", "sunroof=1/2"
    (tmp_path / "day.csv").write_text("id,sunroof\na,1\nb,1\nc,0\nd,0")
    assert "replan" in cli("hybrid", "day.csv", *plant, "--start", "day.csv").stdout

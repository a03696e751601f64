"""Books and rules that were once read as another day without a word."""

import io
import json

import openpyxl
import pytest
import xlwt
from planner import SAMPLES, cars, read_noting

import carseq
from carseq import InputError

BOOKS, RULES = (SAMPLES / name for name in ("books", "rules"))
ROOF = {"ratios": {"sunroof": "1/3"}}
BOTH = {"ratios": {"sunroof": "1/3", "towbar": "1/4"}}
CHINESE = {"ratios": {"天窗": "1/3", "拖钩": "1/4"}}
DAY = "id,drive,sunroof,status\nA,BEV,x,open\nB,PHEV,,Storniert\nC,BEV,,open\nD,Petrol,x,open\n"


def needing(instance):
    return (instance.demand @ instance.needs).tolist()


@pytest.fixture
def read(tmp_path):
    def read(book, **beside):
        for name in ("rules", "ratios"):
            if isinstance(beside.get(name), str):
                (tmp_path / f"day.{name}.csv").write_text(beside.pop(name))
        (tmp_path / "day.csv").write_text(book)
        return read_noting(tmp_path / "day.csv", **beside)

    return read


def roofs(*marks):
    return "id,sunroof\n" + "".join(f"V{k},{mark}\n" for k, mark in enumerate(marks))


@pytest.mark.parametrize(
    "name", ["marks/tick.csv", "marks/ko.csv", "marks/zh.csv", "marks/pt.csv", "string-count.xls"]
)
def test_marks_of_other_places(name):
    instance, _ = read_noting(BOOKS / name, **BOTH)
    assert (instance.cars, needing(instance)) == (12, [4, 3])


@pytest.mark.parametrize(
    ("yes", "no", "is_assumed"),
    [
        *(("x", no, False) for no in ("", "-", "0")),
        *(("✔\ufe0f", no, False) for no in ("✗", "X", "❌", "", "☒")),
        *((yes, no, False) for yes, no in ("SN", "ON", "VF", "●○", "+-", "○\u00d7", "☒☐")),
        *((yes, no, False) for yes, no in (("Tak", "Nie"), ("Evet", "HAYIR"), ("Да", "Нет"))),
        ("O", "X", True),
        ("yes", "x", True),
    ],
)
def test_a_mark_means_what_its_column_shows(read, yes, no, is_assumed):
    instance, said = read(roofs(yes, no, no), **ROOF)
    assert (cars(instance), "--no-mark" in said) == (["- 1", "- 0", "- 0"], is_assumed)


def test_flags_name_the_marks(read):
    with pytest.raises(InputError, match=r"(?s)line 2: .*--yes-mark 'sunroof=avec'.*line 3: "):
        read(roofs("avec", "sans"), **ROOF)
    assert cars(read(roofs("avec", "sans"), yes_mark=["avec"], **ROOF)[0]) == ["- 1", "- 0"]
    instance, said = read(roofs("O", "X", "O"), yes_mark="sunroof=x", **ROOF)
    assert (cars(instance), said) == (["- 0", "- 1", "- 0"], "")


def test_each_column_has_its_own_marks_and_yesterday_shares_them(read, tmp_path):
    (tmp_path / "before.csv").write_text("id,sunroof,towbar\nY,x,x\n")
    book = "id,sunroof,towbar\nA,✓,\nB,x,x\nC,x,\n"
    instance, _ = read(book, previous=tmp_path / "before.csv", **BOTH)
    assert cars(instance) == ["- 10", "- 01", "- 00"]
    assert instance.previous[0].options == (False, True)


def test_rules_read_marks_by_their_column(read):
    rules = "when,rule,positions\ntow,none,1\ntow = no,none,2\n"
    instance, _ = read("id,tow\nA,✓\nB,x\nC,x\n", rules=rules)
    assert [int(instance.demand @ rule.marked) for rule in instance.applied_rules] == [1, 2]


def test_footers_commas_and_capitals_of_other_scripts():
    assert read_noting(BOOKS / "footer-with-count.csv", **CHINESE)[0].cars == 6
    assert needing(read_noting(BOOKS / "wide-commas.csv", **CHINESE)[0]) == [3, 3]
    assert len(read_noting(BOOKS / "dotless-i.csv", **ROOF)[0].colour_names) == 2


@pytest.mark.parametrize("footer", ["3 araç", "計3台", "3 машины", "— fin —"])
def test_a_lone_last_cell_is_no_car(read, footer):
    assert read(f"{roofs(1, 0, 0)}{footer},\n", **ROOF)[0].cars == 3


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("unsaved-formula.xls", "C2 has .* no saved value"),
        ("no-header.csv", "add a header row above"),
    ],
)
def test_what_cannot_be_read_is_refused(name, message):
    with pytest.raises(InputError, match=message):
        carseq.read(BOOKS / name, **BOTH)


def test_a_quote_that_swallows_rows(read):
    assert (
        "line 3: a quote opens here, so lines 4 to 7"
        in read_noting(BOOKS / "ditto-marks.csv", **BOTH)[1]
    )
    assert "lines 3 to 3" in read('id,sunroof,note\nA,1,"\nB,0,"\nC,0,\n', **ROOF)[1]
    assert not read('id,sunroof,note\nA,1,"rush,\nby sea"\nB,0,\n', **ROOF)[1]


def test_cancelled_rows():
    instance, said = read_noting(BOOKS / "cancelled.xlsx", **ROOF)
    assert instance.cars == 6 and "3 (struck through), 4 (Status = cancelled)" in said
    for choice, count in (("skip", 4), ("use", 6)):
        instance, said = read_noting(BOOKS / "cancelled.xlsx", cancelled_rows=choice, **ROOF)
        assert (instance.cars, said) == (count, "")


def test_other_ways_to_cancel(read, tmp_path):
    skip = {"cancelled_rows": "skip", **ROOF}
    assert read("id,sunroof,cancelled\nA,x,\nB,,x\nC,,\n", **skip)[0].cars == 2
    assert read("id,sunroof,note\nA,x,not cancelled\nB,,annulé\n", **skip)[0].cars == 1
    page = "<table><tr><td>id<td>sunroof<tr><td>A<td>x<tr><td><s>B</s><td></table>"
    assert read(page, **skip)[0].cars == 1
    sheet = (book := xlwt.Workbook()).add_sheet("orders")
    for r, row in enumerate([["id", "sunroof"], ["A", "x"], ["B", "x"]]):
        for c, value in enumerate(row):
            sheet.write(r, c, value, xlwt.easyxf(f"font: struck_out {r == 2}"))
    book.save(tmp_path / "day.xls")
    assert carseq.read(tmp_path / "day.xls", **skip).classes[0].vehicles == ("A",)


@pytest.mark.parametrize(
    ("where", "ids"),
    [("status = open", "ACD"), ("status != storniert and not sunroof", "C"), ("id = A, D", "AD")],
)
def test_where_keeps_only_some_rows(read, where, ids):
    instance, said = read(DAY, where=where, **ROOF)
    assert "".join(sorted(id_ for kind in instance.classes for id_ in kind.vehicles)) == ids
    assert "cancelled" not in said


def test_where_is_as_strict_as_a_rule(read):
    with pytest.raises(InputError, match=r"--where: no car has 'status = opne'; did you mean open"):
        read(DAY, where="status = opne", **ROOF)
    said = read(DAY, where="status = open", rules="when,rule\ndrive = PHEV,none\n", **ROOF)[1]
    assert "picks no car" in said


@pytest.mark.parametrize("name", ["date.xlsx", "date-quoted.xlsx"])
def test_a_typed_date_picks_the_cars_of_a_stored_one(name):
    instance, said = read_noting(RULES / name)
    assert (instance.demand @ instance.applied_rules[0].marked, said) == (12, "")


def test_a_column_of_weights_is_obeyed():
    day, _ = read_noting(RULES / "column-weight.xlsx")
    assert sorted(rule.weight for rule in day.rules) == [5, 100]


def test_a_ratio_for_some_positions_holds_only_there():
    day = carseq.read(RULES / "column-ratio-positions.xlsx")
    assert not day.options
    assert [(rule.rule, rule.positions) for rule in day.rules] == [("at most 1 in 6", "1-8")]


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("column-shift.xlsx", "column 'Shift'"),
        ("column-ratio-by-shift.xlsx", "column 'Early shift'"),
        ("ratio-as-time.xlsx", "write '1 in 3'"),
        ("quoted-or/orders.csv", "did you mean drive = PHEV"),
    ],
)
def test_rules_that_would_mean_something_else_are_refused(name, message):
    with pytest.raises(InputError, match=message):
        carseq.read(RULES / name, **ROOF if name.endswith(".csv") else {})


def test_inactive_rows_and_headings_are_left_out_and_said_so(read):
    instance, said = read_noting(RULES / "column-status.xlsx")
    assert [rule.name for rule in instance.rules] == ["a"] and "Status = inactive" in said
    assert "'— Body shop —' is no rule" in read_noting(RULES / "heading-row.xlsx")[1]
    rules = "when,rule,aktiv\nsunroof,at most 1,x\ndrive = BEV,none,\n"
    instance, said = read(DAY, rules=rules, ratios="option,ratio,on\nsunroof,1/3,no\n")
    assert (len(instance.rules), instance.options, said.count("left out, since")) == (1, (), 2)


def test_an_unused_column_is_named_until_it_is_ignored(read):
    files = {"rules": "when,rule,owner\nsunroof,at most 1,Paint\n"}
    files["ratios"] = "option,ratio,cell\nsunroof,1/3,North 4\n"
    said = read(roofs(1, 0, 0), **files)[1]
    assert "'owner' is not used" in said and "'cell' is not used" in said
    assert not read(roofs(1, 0, 0), ignore=["owner", "cell"], **files)[1]


def test_all_bad_rows_are_reported_at_once(read):
    rules = "when,rule\ndrive = BEV,at most 9 apart\ndrive = BVE,none\ndriev = BEV,none\n"
    rules += "sunroof,\n,none\n"
    with pytest.raises(InputError) as refusal:
        read(
            DAY.replace("A,BEV,x", "A,BEV,2").replace("D,", "C,"),
            rules=rules,
            ratios="option,ratio\nsunroof,3/1\n",
        )
    places = [f"rules.csv, line {k}" for k in (2, 3, 4, 6)]
    places += ["ratios.csv, line 2", "day.csv, line 2", "day.csv, line 5"]
    assert [place for place in places if place not in str(refusal.value)] == []


def test_check_names_every_car_and_saves_the_plan(cli, tmp_path):
    files = [RULES / "none" / "orders.csv", RULES / "none" / "plan.csv", "--ratio", "sunroof=1/5"]
    said = cli("check", *files, "--out", "plan.xlsx", "--out", "page.html").stdout
    assert "too many: A02, A05, A08" in said and "A04, A08, A12" in said
    rows = list(
        openpyxl.load_workbook(io.BytesIO((tmp_path / "plan.xlsx").read_bytes()))["plan"].values
    )
    assert [row[1] for row in rows if "part missing" in (row[-1] or "")] == ["A02", "A05", "A08"]
    assert "A02, A05, A08" in (tmp_path / "page.html").read_text()
    answer = json.loads(cli("check", *files, "--json").stdout)
    assert answer["broken_rules"][0]["cars"] == ["A02", "A05", "A08"]
    assert answer["conflicts"][0] == {
        "option": "sunroof",
        "first": 4,
        "last": 8,
        "load": 2,
        "cost": 1,
    }


def test_a_rule_that_picks_no_car_is_not_called_kept(cli, tmp_path):
    (tmp_path / "day.csv").write_text(DAY)
    (tmp_path / "day.rules.csv").write_text(
        'name,when,rule\ngas,"drive = ""LPG""",none\nr,sunroof,at most 2\n'
    )
    done = cli("hybrid", "day.csv", "--time", 0)
    assert "line 2: the rule 'gas' picks no car" in done.stderr
    assert "Every must" not in done.stdout and "The other 1 must rule is kept" in done.stdout


def test_rows_that_were_moved_and_not_renumbered(cli):
    files = [BOOKS / "moved-rows" / "orders.csv", BOOKS / "moved-rows" / "plan.xlsx"]
    assert "--position-column none" in cli("check", *files, "--ratio", "sunroof=1/3").stderr
    done = cli("check", *files, "--ratio", "sunroof=1/3", "--position-column", "none")
    assert "cost 1" in done.stdout and "warning" not in done.stderr


def test_a_batch_across_midnight(cli):
    day = [BOOKS / "midnight" / "orders.csv", "--ratio", "sunroof=1/3", "--batch-limit", 3]
    day += ["--previous", BOOKS / "midnight" / "yesterday.csv"]
    assert "6 cars of colour 'white' follow one another" in cli("hybrid", *day).stdout
    result = json.loads(cli("hybrid", *day, "--carry-batch", "--json").stdout)
    assert result["vehicles"][0] in ("B1", "B2", "B3") and result["costs"]["colour_changes"] == 2


@pytest.mark.parametrize("gap", [",", " ", "; ", "\t"])
def test_a_long_sequence_on_one_line(cli, tmp_path, gap):
    (tmp_path / "day.txt").write_text("80000 1 2\n1\n2\n0 40000 0\n1 40000 1\n")
    (tmp_path / "line.txt").write_text(gap.join("01" * 40_000))
    assert "cost 0" in cli("check", "day.txt", "line.txt").stdout

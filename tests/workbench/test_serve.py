"""What the page's server takes and refuses, without a browser."""

import io
from contextlib import closing
from dataclasses import replace

import pytest
from harness import ROOT, wait_for
from workbench.serving.book import Book

import carseq
import instances
from carseq.formats.settings import Settings
from carseq.formats.sheets.opening import sheets
from carseq.formats.source import Source
from workbench.inputs import Inputs
from workbench.serving import advice
from workbench.serving.desk import Desk
from workbench.serving.routes import make_app

OURS = "http://127.0.0.1:8000"
EXAMPLES = {path.name: path.read_bytes() for path in (ROOT / "examples").glob("*.csv")}


class Page:
    def __init__(self, desk):
        self.desk, self.client, self.state = desk, make_app(desk, "secret", 8000).test_client(), {}

    def ask(self, path, status=200, **request):
        method = "POST" if request else "GET"
        query = self.state.get("versions")
        answer = self.client.open(
            f"/secret/{path}", OURS, query_string=query, method=method, **request
        )
        assert answer.status_code == status, answer.text
        self.state |= answer.json if status == 200 and answer.is_json else {}
        return answer

    def send(self, change, status=200, **said):
        return self.ask(change, status, json=said).json

    def upload(self, files, status=200):
        parts = [(io.BytesIO(content), name) for name, content in files.items()]
        return self.ask("files", status, data={"files": parts}).json

    def edit(self, holds, *rows):
        header = self.state["book"]["tables"][holds]["header"]
        rows = [[row.get(name, "") for name in header] for row in rows]
        return self.send("table", holds=holds, rows=[header, *rows])["book"]

    def run(self, kind, seconds):
        self.send("run", kind=kind, seconds=seconds)
        wait_for(lambda: not self.ask("state").json["search"])
        assert not self.state["failure"]

    def workbook(self, folder):
        (path := folder / "saved.xlsx").write_bytes(self.ask("download/book.xlsx").data)
        return path


@pytest.fixture
def page(tmp_path_factory):
    with closing(Desk(tmp_path_factory.mktemp("desk"), 1)) as desk:
        yield Page(desk)


@pytest.mark.parametrize(
    ("path", "headers", "status"),
    [
        ("/secret/state", {}, 200),
        ("/secret/state", {"Host": "localhost:8000", "Origin": "http://localhost:8000"}, 200),
        ("/", {}, 403),
        ("/state", {}, 403),
        ("/secre/state", {}, 403),
        ("/s\u00e9cret/state", {}, 403),
        ("/static/page.js", {}, 403),
        ("/secret/state", {"Host": "example.test:8000"}, 403),
        ("/secret/state", {"Host": "127.0.0.1:8001"}, 403),
        ("/secret/state", {"Origin": "http://127.0.0.1:8001"}, 403),
        ("/secret/state", {"Origin": "null"}, 403),
        ("/secret/static/../desk.py", {}, 404),
        ("/secret/download/week.xlsx", {}, 404),
    ],
)
def test_only_our_own_page_may_ask(page, path, headers, status):
    answer = page.client.get(path, OURS, headers=headers)
    assert answer.status_code == status
    assert "default-src 'self'" in answer.headers["Content-Security-Policy"]


def test_no_request_names_a_path(page, tmp_path):
    (table := tmp_path / "table.csv").write_text("from,white,red\nwhite,0,1\nred,1,0\n")
    for name in (str(tmp_path / "new.csv"), "../new.csv", "..", "a" * 300):
        assert "rename it" in page.upload({name: b"id\n1"}, 400)["error"]
    page.send("example")
    for flag in ("--rules", "--ratios", "--previous", "--changeovers", "--shifts", "--out"):
        page.send("answer", 400, flag=flag, value=str(table))
    book = page.edit("rules", {"when": "each colour", "rule": f"changeovers in {table}"})
    assert "no such file" in book["faults"][0]["text"]
    assert list(tmp_path.iterdir()) == [table]


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ("table", {"holds": "orders", "rows": [["id"]]}),
        ("table", {"holds": "rules", "rows": [[1]]}),
        ("table", {"holds": "rules", "rows": [["a"] * 2000]}),
        ("answer", {"flag": "--batch-limit", "value": "none"}),
        ("run", {"kind": "plan", "seconds": -1}),
        ("run", {"kind": "mend", "seconds": 1}),
        ("run", {"kind": "other", "seconds": 1}),
        ("move", {"from": 1, "to": 2}),
        ("pin", {}),
    ],
)
def test_a_bad_request_gets_a_message_and_changes_nothing(page, change, said):
    versions = page.send("example")["versions"]
    assert page.send(change, 400, **said)["error"]
    assert page.ask("state").json["versions"] == versions


def test_an_upload_has_the_readers_limit(page):
    assert "64 MB" in page.upload({"day.csv": bytes(2**26)}, 413)["error"]


def test_files_are_told_apart_and_the_workbook_gives_the_same_day(page, tmp_path):
    assert "lists orders" in page.upload({"ratios.csv": EXAMPLES["ratios.csv"]}, 400)["error"]
    assert "both this" in page.upload(EXAMPLES | {"b.csv": EXAMPLES["orders.csv"]}, 400)["error"]
    page.upload({name: own for name, own in EXAMPLES.items() if name != "rules.csv"})
    page.upload({"mine.csv": EXAMPLES["rules.csv"]})
    page.send("answer", flag="--batch-limit", value="7")
    page.send("answer", flag="--carry-batch", value="")
    files = {"ratios": "ratios", "rules": "rules", "previous": "yesterday"}
    files = {key: ROOT / "examples" / f"{name}.csv" for key, name in files.items()}
    day = carseq.read(ROOT / "examples" / "orders.csv", batch_limit=7, carry_batch=True, **files)
    assert page.desk.contents.instance == day
    assert replace(carseq.read(path := page.workbook(tmp_path)), name="orders") == day
    header = EXAMPLES["orders.csv"].decode().splitlines()[0].split(",")
    assert sheets(Source.open(path))[0].rows[0].cells == header


def test_no_ratio_is_silently_off_in_a_workbook_that_is_edited_again(page, tmp_path):
    ratios = [{"option": "roof", "ratio": "1 in 2"}, {"option": "bar", "ratio": "1 in 3"}]
    page.upload({"day.csv": b"id,colour,roof,bar\nA,red,x,\nB,blue,,x\nC,red,x,x\n"})
    page.edit("ratios", *ratios)
    page.upload({"saved.xlsx": page.workbook(tmp_path).read_bytes()})
    book = page.edit("ratios", ratios[0], ratios[1] | {"priority": "low"})
    assert "low_priority" in page.desk.contents.instance.objectives and not book["doubts"]

    page.send("answer", flag="--objectives", value="high,colour")
    book = page.upload({"saved.xlsx": page.workbook(tmp_path).read_bytes()})["book"]
    assert "the ratio of 'bar' is left out" in book["doubts"][0]["text"]
    notes = book["tables"]["ratios"]["notes"]
    assert ["left out" in note["words"] for note in notes] == [False, True]
    assert not any(table["skipped"] for table in book["read"])


def test_what_if_names_the_backlog_and_the_late_days_that_it_leaves_out(page):
    rows = (b"V%d,%s,2027-01-11\n" % (k, b"x" * (k < 5)) for k in range(7))
    page.upload({"day.csv": b"id,roof,due\n" + b"".join(rows)})
    page.edit("ratios", {"option": "roof", "ratio": "1 in 2"})
    page.edit("shifts", {"day": "2027-01-11", "cars": "6"})
    page.edit("rules", {"name": "on time", "when": "all", "rule": "by due", "priority": "high"})
    page.run("what-if", 30)
    said = " ".join(page.state["what_if"]["verdict"])
    assert "defer 1 order" in page.state["what_if"]["headline"]
    assert "leave out the cost of 'on time'" in said and "Beside today's backlog of 1" in said


def test_sending_the_tables_back_as_they_are_changes_nothing(page, tmp_path):
    tables, day = page.send("example")["book"]["tables"], page.desk.contents.instance
    for holds, table in tables.items():
        page.send("table", holds=holds, rows=[table["header"], *table["rows"]])
    assert page.desk.contents.instance == day
    assert replace(carseq.read(page.workbook(tmp_path)), name="week") == day


@pytest.mark.parametrize(
    ("holds", "row", "column"),
    [
        ("rules", {"when": "modell = Heron", "rule": "at most 3"}, "when"),
        ("rules", {"when": "model = Hero", "rule": "at most 3"}, "when"),
        ("rules", {"when": "sunroof", "rule": "seldom"}, "rule"),
        ("rules", {"name": "a", "rule": "at most 3"}, "when"),
        ("rules", {"when": "sunroof", "rule": "at most 3", "positions": "night"}, "positions"),
        ("rules", {"when": "sunroof", "rule": "at most 3", "weight": "heavy"}, "weight"),
        ("ratios", {"option": "sunroof", "ratio": "3 in 1"}, "ratio"),
        ("ratios", {"option": "sunroof", "ratio": "often"}, "ratio"),
        ("shifts", {"day": "soon", "shift": "a", "cars": "5"}, "day"),
        ("shifts", {"day": "2027-01-11", "shift": "a", "cars": "many"}, "cars"),
        ("shifts", {"day": "2027-01-11", "shift": "a", "cars": "5", "start": "dawn"}, "start"),
    ],
)
def test_a_fault_stands_beside_its_cell(page, holds, row, column):
    page.send("example")
    table = page.edit(holds, {}, row)["tables"][holds]
    blank, (fault,) = (note["faults"] for note in table["notes"])
    assert not blank and table["header"][fault["column"]] == column


def test_a_row_that_is_turned_off_stays_in_the_table(page):
    rules = b"when,rule,active\nsunroof,at most 1 in 4,no\ntow bar,at most 2 in a row,yes\n"
    table = page.upload(EXAMPLES | {"rules.csv": rules})["book"]["tables"]["rules"]
    assert [bool(note["words"]) for note in table["notes"]] == [False, True]


def test_choices_come_from_our_words_and_never_from_a_name():
    message = "Yesterday's column '--hidden-rows use' is odd: say --ignore \"it's\" or --sheet none"
    assert advice.suggested_in(message) == [("--ignore", "it's"), ("--sheet", "none")]
    assert advice.suggested_in("say --changeovers 'x', or --objectives sets them") == []


@pytest.mark.parametrize(
    ("message", "shown", "labels"),
    [
        (
            "'a; say --x.' is odd; if that is a mark, say --yes-mark 'W.' or --no-mark 'W.'",
            "'a; say --x.' is odd.",
            ["W. means yes", "W. means no"],
        ),
        (
            "Dates. Say --date-column 'Due' if they are. Else add a rule.",
            "Dates. Say “Date column: Due” if they are. Else add a rule.",
            ["Date column: Due"],
        ),
        (
            "pick one with --sheet: Mon, 'Tue, late', it's",
            "pick one with the setting “Sheet”: Mon, 'Tue, late', it's",
            ["Sheet: Mon", "Sheet: Tue, late", "Sheet: it's"],
        ),
        (
            "--carry-batch counts them",
            "“Count yesterday's last run” counts them",
            ["Count yesterday's last run"],
        ),
        ("--where: no column 'x'", "the setting “Where”: no column 'x'", []),
        ("Defer A--time.", "Defer A--time.", []),
        (
            r"pick one with --member: '\x'",
            r"pick one with the setting “Member”: '\x'",
            [r"Member: '\x'"],
        ),
        ("--objectives sets them", "the setting “Objectives” sets them", []),
        ("give one with --shifts", "give one with “Add a shift” in step 2", []),
    ],
)
def test_a_message_names_buttons_and_no_flags(message, shown, labels):
    issue = advice.issue(message)
    assert (issue["shown"], [choice["label"] for choice in issue["choices"]]) == (shown, labels)


def test_a_fault_of_many_rows_is_said_once_and_settled_once(page):
    orders = b"id,winch\n" + b"".join(b"V%d,%s\n" % (k, b"W" * (k % 2)) for k in range(8))
    book = page.upload({"day.csv": orders, "ratios.csv": b"option,ratio\nwinch,1 in 2\n"})["book"]
    (fault,) = book["faults"]
    assert fault["shown"].startswith("day.csv, line 3 and 3 others: 'winch' must be")
    page.send("answer", **fault["choices"][0])
    assert page.desk.contents.instance.utilisation(0) == 1


def test_each_column_in_doubt_is_a_choice_and_a_later_answer_replaces_an_earlier(page):
    orders = b"model,north,south,roof\nA,2,5,x\nB,3,7,\n"
    book = page.upload({"day.csv": orders, "ratios.csv": b"option,ratio\nroof,1 in 2\n"})["book"]
    for choice, cars in zip(book["doubts"][0]["choices"], (5, 12, 2), strict=True):
        assert page.send("answer", **choice)["book"]["answers"] == [choice["label"]]
        assert page.desk.contents.instance.cars == cars


def test_shifts_need_no_names_and_their_doubts_stand_in_their_rows(page):
    page.upload(EXAMPLES)
    book = page.edit("shifts", *({"day": f"0{day}/02/2027", "cars": "30"} for day in (1, 3)))
    (fault,) = book["tables"]["shifts"]["notes"][0]["faults"]
    assert not book["other_faults"]
    notes = page.send("answer", **fault["choices"][0])["book"]["tables"]["shifts"]["notes"]
    shifts = page.desk.contents.instance.shifts
    assert [(str(shift.day), shift.cars) for shift in shifts] == [
        ("2027-02-01", 30),
        ("2027-02-03", 30),
    ]
    assert not notes[0]["doubts"] and "Tuesday 2 February" in notes[1]["doubts"][0]


def test_the_plan_survives_edits_and_is_always_scored_truly(page):
    page.send("example")
    page.run("plan", 0.3)
    cars = page.state["plan"]["cars"]
    page.send("move", **{"from": 320, "to": 5})
    assert page.state["plan"]["cars"][:6] == [*cars[:4], cars[-1], cars[4]]
    page.send("move", **{"from": 1, "to": 9})
    assert page.state["plan"]["pinned"] == [4, 9]
    line, tables = page.state["plan"]["cars"][:300], page.state["book"]["tables"]
    page.edit("rules", {"when": "nothing", "rule": "none"})
    assert page.state["plan"] is None
    page.edit("rules", {"when": "sunroof", "rule": "none", "priority": "low"})
    costs = carseq.costs(page.desk.contents.instance, line)
    assert [row[2] for row in page.state["plan"]["costs"][1]] == list(costs.values())
    header, rows = tables["shifts"]["header"], tables["shifts"]["rows"]
    page.send("table", holds="shifts", rows=[header, [*rows[0][:4], "40"], *rows[1:]])
    assert page.state["plan"]["places"] == 307
    page.state["versions"]["plan"] = "stale"
    assert "has changed" in page.send("pin", 400, position=1)["error"]


@pytest.mark.parametrize("name", ["plan.xlsx", "plan.csv"])
def test_a_downloaded_plan_comes_back_and_is_mended_for_other_orders(page, name):
    page.upload(EXAMPLES)
    page.run("plan", 0.2)
    cars, plan = page.state["plan"]["cars"], {name: page.ask(f"download/{name}").data}
    page.send("move", **{"from": 1, "to": 30})
    assert page.upload(plan)["plan"]["cars"] == cars
    assert page.send("undo")["plan"]["cars"][29] == cars[0]
    assert page.send("answer", flag="--batch-limit", value="60")["plan"]["cars"][29] == cars[0]

    orders = EXAMPLES["orders.csv"].replace(b"004201,", b"RUSH,")
    page.upload(EXAMPLES | plan | {"orders.csv": orders})
    assert page.state["plan"]["cars"] == [car for car in cars if car != "004201"] + ["RUSH"]
    assert "1 order taken out, and 1 added" in page.state["plan"]["verdict"][0]
    page.run("mend", 0.2)
    steps = page.state["plan"]["steps"]
    assert steps[0] == "take out 004201, which is cancelled"
    assert any(step.startswith("add RUSH") for step in steps)

    others = EXAMPLES["orders.csv"].replace(b"\n004", b"\n005")
    book = page.upload(EXAMPLES | plan | {"orders.csv": others})["book"]
    assert page.state["plan"] is None and "plan is not used" in book["doubts"][0]["text"]
    page.upload({name.replace("plan", "yesterday"): plan[name]})
    assert len(page.desk.contents.instance.previous) == len(cars)


@pytest.mark.parametrize("name", ["demo", "orders.csv"])
def test_a_book_from_the_command_line_is_copied(page, name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for file, content in EXAMPLES.items():
        (tmp_path / file).write_bytes(content)
    given = {} if name == "demo" else {"ratios_file": tmp_path / "ratios.csv"}
    day, inputs = instances.load(name, **given), Inputs(vars(Settings(**given)))
    page.desk.open(Book.copy_of(name, inputs, page.desk.new_folder()))
    for file in EXAMPLES:
        (tmp_path / file).unlink()
    page.send("answer", flag="--counting", value="excess")
    page.run("plan", 0.2)
    assert page.state["plan"]["places"] == day.cars
    assert page.ask("order/1").json["cells"]
    assert b"<html" in page.ask("download/plan.html").data

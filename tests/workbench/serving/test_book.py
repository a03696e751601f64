"""Dropped files, edited tables and answered doubts: every cell is kept, and speaks for itself."""

from dataclasses import replace

import openpyxl
import pytest
from harness import ROOT
from page_tabs import CASES, EXAMPLE, Tab, cells_in

import carseq
import instances
from carseq.formats.settings import Settings
from carseq.formats.sheets.writing import csv_bytes
from workbench.inputs import Inputs
from workbench.serving.commands.from_flags import document_for
from workbench.serving.derived.book import book_of

EXAMPLES = {path.name: path.read_bytes() for path in (ROOT / "examples").glob("*.csv")}


def one_by_one(name):
    return f"one-by-one/Week-9-{name}.csv"


def day_of(tab):
    return book_of(tab.server.desk.document).contents.instance


def downloaded_day(tab, folder):
    return replace(carseq.read(tab.download("book.xlsx", folder)), name=day_of(tab).name)


def summaries(tab):
    return {column["name"]: column["summary"] for column in tab.sheet("orders")["columns"]}


def test_a_slip_in_one_table_leaves_the_others_whole(tab):
    tab.drop("slip-in-shift-sheet.xlsx")
    assert tab.issues[0].startswith("Shifts, cell E5: a shift's number of cars")
    tab.type("shifts", 1, "cars", "1O")
    assert "never stand" in tab.add("rules", when="Sunroof", rule="at least 1 apart")["words"]
    tab.type("shifts", 1, "cars", "10")
    assert [bool(row["words"]) for row in tab.rows("rules")] == [True] * 4
    assert len(book_of(tab.server.desk.document).rules_by_row) == 4


def test_two_tabs_keep_each_others_edits(server, tab):
    tab.drop(*EXAMPLE)
    other = Tab(server)
    own_cell = other.typing("ratios", 1, "ratio", "1 in 6")
    same_cell = other.command(**other.typing("ratios", 0, "ratio", "1 in 9"))
    row = other.rows("ratios")[0]
    sheet = other.sheet_id("ratios")
    removal = other.command("remove-row", sheet=sheet, row=row["id"], cells=row["cells"])
    tab.type("ratios", 0, "ratio", "1 in 4")
    other.send(**own_cell)
    refusal = other.post(same_cell)["refusal"]
    assert refusal == "“1 in 9” was not entered: another tab has changed it to '1 in 4'"
    assert "another tab" in other.post(removal)["refusal"]
    assert [row["cells"][1] for row in tab.rows("ratios")][:2] == ["1 in 4", "1 in 6"]


def test_an_edit_of_last_weeks_book_is_refused(server, tab):
    tab.drop("example-week.xlsx")
    other = Tab(server)
    edit = other.typing("shifts", 0, "cars", "31")
    assert "a new book" in tab.drop("base.xlsx")
    assert other.refusal_of(**edit) == "“31” was not entered: another book has been opened since"
    assert [row["cells"][4] for row in tab.rows("shifts")] == ["15"] * 4


@pytest.mark.parametrize(
    ("name", "role"),
    [
        ("shifts-days-only", "shifts"),
        ("shifts-with-notes", "shifts"),
        ("ratios-own-names", "ratios"),
    ],
)
def test_files_join_one_by_one(tab, name, role):
    for file in ("orders", "stations", "rules", name):
        tab.drop(one_by_one(file))
    assert (tab.roles["Week-9-orders"], tab.roles["Week-9-rules"]) == ("orders", "rules")
    assert tab.roles[f"Week-9-{name}"] == role


def test_corrected_orders_change_only_the_orders_and_a_wrong_file_nothing(tab):
    tab.drop(*map(one_by_one, ("orders", "stations", "rules", "shifts-days-only")))
    tab.press("Leave the cancelled rows out")
    tab.press("Ignore the column Fleet")
    before, answers = day_of(tab), tab.book["answers"]
    tab.drop(one_by_one("orders-corrected"))
    day = day_of(tab)
    assert (day.options, day.rules, day.shifts) == (before.options, before.rules, before.shifts)
    assert (day.cars, tab.book["answers"]) == (before.cars - 1, answers)
    assert "say what it holds" in tab.drop(**{"letter.txt": b"Dear Ann,\nsee you\n"})
    assert "a.xlsx" in tab.refusal_of("take-files", {"a.xlsx": b"PK\3\4"})
    assert day_of(tab) == day


def test_a_file_does_not_wipe_the_edits_of_the_table_that_it_replaces(tab):
    tab.drop(one_by_one("orders"), one_by_one("stations"))
    tab.type("ratios", 0, "ratio", "1 in 7")
    tab.drop(one_by_one("ratios-own-names"))
    assert any("have your edits" in issue for issue in tab.issues)
    tab.press("Use it for the ratios")
    assert tab.rows("ratios")[0]["cells"][1] == "1 in 7"


@pytest.mark.parametrize(
    ("name", "answers"),
    [
        ("no-rules.xlsx", ["Ignore the column Fleet", "Leave the cancelled rows out"]),
        ("own-columns.xlsx", ["Colour column: Exterior"]),
        ("stray-mark.xlsx", ["xx means yes in Pano roof"]),
        ("struck-and-hidden-rules.xlsx", ["Leave the hidden rows out"]),
        ("booth.xlsx", []),
    ],
)
def test_the_download_has_every_cell_and_gives_the_same_day(tab, tmp_path, name, answers):
    tab.drop(name)
    for label in answers:
        tab.press(label)
    assert downloaded_day(tab, tmp_path) == day_of(tab)
    saved = cells_in(tmp_path / "book.xlsx")
    assert saved.pop("carseq") and saved == cells_in(CASES / name)


def test_a_columns_role_is_changed_where_it_stands(tab, tmp_path):
    def give(name, role):
        sheet, column = tab.sheet_id("orders"), tab.column("orders", name)
        return tab.send("set-column-role", sheet=sheet, column=column, role=role)

    tab.drop("own-columns.xlsx")
    give("Exterior", "colour")
    assert summaries(tab)["Exterior"].startswith("Racing Red (18)")
    give("Promised", "date")
    assert all(kind.latest for kind in day_of(tab).classes)
    give("Promised", "due date")
    assert not any(kind.latest for kind in day_of(tab).classes)
    assert day_of(tab).rules[-1].name == "on time"
    assert "ratio of 'Heat pump' is removed" in give("Heat pump", "not used")["notice"]
    assert len(day_of(tab).options) == 2
    tab.send("set-cell", **give("Heat pump", "option")["cell"], text="1 in 2")
    assert summaries(tab)["Heat pump"] == "26 yes, 34 no"
    assert downloaded_day(tab, tmp_path) == day_of(tab)
    assert (
        cells_in(tmp_path / "book.xlsx")["Programme"]
        == cells_in(CASES / "own-columns.xlsx")["Programme"]
    )


def test_each_row_speaks_for_itself(tab):
    tab.drop(*EXAMPLE)
    tab.type("ratios", 0, "option", "sunrof")
    tab.type("ratios", 1, "ratio", "1 in 6")
    slip, edited, *_ = tab.rows("ratios")
    assert (slip["words"], slip["issues"][0]["place"]) == ("", "ratios, cell A2")
    assert edited["words"].startswith("at most 1 in any 6 in a row")


@pytest.mark.parametrize(
    ("holds", "texts", "column"),
    [
        ("rules", {"when": "Bodie = Van", "rule": "at most 3"}, "when"),
        ("rules", {"when": "Body = Vann", "rule": "at most 3"}, "when"),
        ("rules", {"when": "Pano roof", "rule": "seldom"}, "rule"),
        ("rules", {"name": "a", "rule": "at most 3"}, "when"),
        ("rules", {"when": "Pano roof", "rule": "at most 3", "priority": "?"}, "priority"),
        ("ratios", {"option": "Dealer"}, "ratio"),
        ("ratios", {"option": "Dealer", "ratio": "3 in 1"}, "ratio"),
        ("shifts", {"day": "2027-03-03"}, "cars"),
        ("shifts", {"day": "soon", "shift": "a", "cars": "5"}, "day"),
        ("shifts", {"day": "2027-03-03", "shift": "a", "cars": "5", "start": "dawn"}, "start"),
        ("parts", {"part": "glass", "when": "Pano roof", "quantity": "some"}, "quantity"),
    ],
)
def test_a_fault_stands_at_the_cell_to_mend(tab, holds, texts, column):
    tab.drop("base.xlsx")
    (fault,) = tab.add(holds, **texts)["issues"]
    assert fault["is_fault"] and fault["cell"]["column"] == tab.column(holds, column)


def test_a_shift_that_ends_before_it_starts_is_blamed_on_its_end(tab):
    tab.drop("base.xlsx")
    tab.type("shifts", 0, "end", "05:00")
    assert [issue["place"] for issue in tab.book["issues"]] == ["shifts, cell D2"]


def test_a_weight_has_one_place(tab):
    tab.drop(*EXAMPLE)
    tab.send("answer", flag="--weights", text="sunroof=5")
    assert tab.rows("ratios")[0]["cells"] == ["sunroof", "1 in 3", "5"]
    tab.type("ratios", 0, "weight", "2")
    assert (day_of(tab).options[0].weight, tab.book["answers"]) == (2, [])


def test_another_sheet_of_ratios_is_applied_after_an_edit(tab):
    tab.drop("two-weeks.xlsx")
    tab.press("Use it for the orders")
    tab.type("ratios", 0, "ratio", "1 in 9")
    tab.press("Use it for the ratios")
    summer = tab.rows("Stations summer")[0]["cells"][1]
    option = day_of(tab).options[0]
    assert f"{option.capacity} in {option.window}" == summer != "1 in 9"
    assert "1 in 9" in tab.sheet("Stations")["rows"][2]["cells"]


@pytest.mark.parametrize(
    ("name", "holds", "column", "text"),
    [
        ("struck-and-hidden-rules.xlsx", "rules", "rule", "at least 2 apart"),
        ("own-columns.xlsx", "ratios", "ratio", "1 in 2"),
    ],
)
def test_an_edit_leaves_the_doubts_as_they_are(tab, name, holds, column, text):
    tab.drop(name)
    doubts = tab.issues
    tab.type(holds, 0, column, text)
    assert doubts and tab.issues == doubts


@pytest.mark.parametrize(
    ("name", "label", "doubts_left"),
    [
        ("stray-mark.xlsx", "xx means yes in Pano roof", 0),
        ("ticks.xlsx", "x means no in Pano roof", 2),
    ],
)
def test_an_answer_about_a_mark_leaves_the_other_marks_alone(tab, name, label, doubts_left):
    tab.drop(name)
    tab.press(label)
    counts = list(summaries(tab).values())[-3:]
    assert counts == ["15 yes, 45 no", "11 yes, 49 no", "26 yes, 34 no"]
    assert len(tab.issues) == doubts_left


def test_misspelt_colours_are_doubts_at_their_cells(tab):
    tab.drop("misspelt-colours.xlsx")
    assert summaries(tab)["Colour"].endswith("Racng Red (1), Artic White (1)")
    first, second = tab.book["issues"]
    tab.send("set-cell", **first["cell"], text="Racing Red")
    tab.press("It is right as it is")
    assert tab.issues == []
    tab.send(**tab.book["answers"][0]["command"])
    assert tab.book["issues"] == [second]


def test_a_fault_of_many_rows_is_said_once_and_settled_once(tab):
    orders = b"id,winch\n" + b"".join(b"V%d,%s\n" % (k, b"W" * (k % 2)) for k in range(8))
    tab.drop(**{"day.csv": orders, "ratios.csv": b"option,ratio\nwinch,1 in 2\n"})
    (fault,) = tab.book["issues"]
    assert fault["place"] == "day, cell B3 and 3 others"
    tab.send(**fault["choices"][0]["command"])
    assert day_of(tab).utilisation(0) == 1


def test_buttons_come_from_remedies_and_never_from_a_name(tab):
    name = "say --hidden-rows use"
    tab.drop(**{"day.csv": csv_bytes([["id", name], ["A", "x"], ["B", ""]])})
    labels = [choice["label"] for choice in tab.book["issues"][0]["choices"]]
    assert labels == [f"Give {name} a ratio", f"Ignore the column {name}"]


def test_parts_and_changeovers_are_tables_like_the_others(tab, tmp_path):
    tab.drop("base.xlsx")
    tab.add("parts", part="glass", when="Pano roof", quantity="12")
    assert tab.book["sheets"][-1]["summary"][0].startswith("glass: the orders need 15; 12 are")
    tab.send("add-row", holds="changeovers")
    plain = carseq.costs(day_of(tab), carseq.sequences.given_sequence(day_of(tab)))
    tab.type("changeovers", 0, tab.rows("changeovers")[1]["cells"][0], "9")
    dearer = carseq.costs(day_of(tab), carseq.sequences.given_sequence(day_of(tab)))
    assert dearer["high_priority"] > plain["high_priority"]
    assert tab.issues == [] and downloaded_day(tab, tmp_path) == day_of(tab)


@pytest.mark.parametrize("space", ["\u00a0", "\u3000"])
def test_any_space_may_be_in_a_files_name(tab, space):
    tab.drop(**{f"week{space}9.xlsx": (CASES / "base.xlsx").read_bytes()})
    assert day_of(tab).cars == 60


def test_the_examples_are_told_apart(tab, tmp_path):
    tab.drop(**{name: own for name, own in EXAMPLES.items() if name != "rules.csv"})
    tab.drop(**{"mine.csv": EXAMPLES["rules.csv"]})
    tab.send("answer", flag="--batch-limit", text="7")
    tab.send("answer", flag="--carry-batch", text="yes")
    files = {"ratios": "ratios", "rules": "rules", "previous": "yesterday"}
    files = {key: ROOT / "examples" / f"{name}.csv" for key, name in files.items()}
    day = carseq.read(ROOT / "examples" / "orders.csv", batch_limit=7, carry_batch=True, **files)
    assert day_of(tab) == day == downloaded_day(tab, tmp_path)


def test_a_flag_overrules_the_downloads_settings(tab, tmp_path):
    tab.drop("base.xlsx")
    tab.send("answer", flag="--batch-limit", text="7")
    path = tab.download("book.xlsx", tmp_path)
    assert (carseq.read(path).batch_limit, carseq.read(path, batch_limit=9).batch_limit) == (7, 9)


@pytest.mark.parametrize("name", ["demo", "orders.csv"])
def test_a_book_from_the_command_line_is_copied(server, tab, name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for file, content in EXAMPLES.items():
        (tmp_path / file).write_bytes(content)
    given = {} if name == "demo" else {"ratios_file": tmp_path / "ratios.csv", "batch_limit": 9}
    day = instances.load(name, **given)
    server.desk.begin_with(document_for(name, Inputs(vars(Settings(**given)))))
    for file in EXAMPLES:
        (tmp_path / file).unlink()
    tab.refresh()
    assert (day_of(tab).rule, day_of(tab).batch_limit) == (day.rule, day.batch_limit)
    tab.search("plan", 0.2)
    assert tab.plan["places"] == day.cars
    assert tab.get("order", id=tab.line[0], at=1).json["cells"]
    assert b"<html" in tab.get("download/plan.html").data


def test_an_older_download_does_not_wipe_the_edits_since(tab, tmp_path):
    tab.drop("base.xlsx")
    tab.type("shifts", 0, "cars", "14")
    older = tab.download("book.xlsx", tmp_path).read_bytes()
    tab.type("ratios", 0, "ratio", "1 in 7")
    tab.drop(**{"book.xlsx": older})
    assert tab.issues == [
        "old ratios: a file has replaced these ratios, which have your edits, so they are not used"
    ]
    tab.press("Use it for the ratios")
    assert day_of(tab).options[0].window == 7


def test_a_sheet_of_the_download_may_be_renamed(tab, tmp_path):
    tab.drop("base.xlsx")
    day, path = day_of(tab), tab.download("book.xlsx", tmp_path)
    workbook = openpyxl.load_workbook(path)
    workbook["rules"].title = "R"
    workbook.save(path)
    assert "'rules' is no longer in the workbook" in tab.drop(**{"b.xlsx": path.read_bytes()})
    assert tab.roles["R"] == "rules" and day_of(tab) == day


def test_pasted_orders_make_rows_and_an_added_row_is_never_a_note(tab):
    orders = b"id,colour,roof\nV1,red,x\nV2,blue,\nTotal,,1\n"
    tab.drop(**{"day.csv": orders, "ratios.csv": b"option,ratio\nroof,1 in 2\n"})
    cell = tab.send("add-row", sheet=tab.sheet_id("orders"))["cell"]
    tab.send("set-cell", **cell, text="rush order")
    assert tab.issues == ["day, cell B4: this vehicle has no colour"]
    tab.send("undo")
    tab.send("paste", **cell, copied='V3\tred\tx\r\nV4\t"dark\nblue"\r\n')
    assert [row["cells"][0] for row in tab.rows("orders")] == ["V1", "V2", "V3", "V4", "Total"]
    assert day_of(tab).cars == 4
    assert "Find a row" in tab.refusal_of("paste", **cell, copied="a\nb", find="V3")


def test_a_file_says_what_it_overrules_and_what_earlier_answers_do_to_it(tab):
    tab.drop("base.xlsx")
    tab.send("answer", flag="--batch-limit", text="5")
    notice = tab.drop(**{"settings.csv": b"setting,value\nbatch limit,3\n"})
    assert notice.endswith("It changes your batch limit from 5 to 3.")
    tab.send("answer", flag="--where", text="Body != Saloon")
    assert "answers leave out 21 rows" in tab.drop("base.xlsx")


def test_changeovers_for_two_columns_both_stay(tab):
    tab.drop("base.xlsx")
    tab.drop(
        **{"a changeovers.csv": b"Body,Van,Estate,Saloon\nVan,0,1,1\nEstate,1,0,1\nSaloon,1,1,0\n"}
    )
    tab.drop(**{"b changeovers.csv": b"Colour,Onyx,Deep Blue\nOnyx,0,1\nDeep Blue,1,0\n"})
    assert list(tab.roles.values()).count("changeovers") == 2


def test_a_role_follows_its_heading_and_due_dates_can_be_taken_back(tab):
    tab.drop("own-columns.xlsx")
    tab.press("Colour column: Exterior")
    day, sheet = day_of(tab), tab.sheet_id("orders")
    header = next(row for row in tab.sheet("orders")["rows"] if row["part"] == "header")
    for text in ("", "O", "Outside"):
        tab.send("set-cell", sheet=sheet, row=header["id"], column=3, text=text)
    assert day_of(tab) == day

    due, build = tab.book["notes"][0]["choices"]
    assert (due["label"], build["label"]) == ("Promised has due dates", "Promised has build dates")
    tab.send(**due["command"])
    assert tab.sheet("orders")["columns"][7]["role"] == "due date"
    tab.send("set-column-role", sheet=sheet, column=7, role="not used")
    assert day_of(tab) == day

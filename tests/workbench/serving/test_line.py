"""The line at hand: drags, pins, the backlog, the morning, the steps and what-if's advice."""

import json
import re

import pytest
from page_tabs import CASES, EXAMPLE, Tab, carried_out, cells_in

import carseq
from carseq.formats.conversion import workbook_of
from carseq.formats.sheets.writing import csv_bytes
from instances.weeks import made_up_week

CHANGED_WEEK = "week-3-cancelled-3-added.xlsx"


@pytest.fixture
def handed_out(tab):
    """Opens the example with its plan, and gives that."""
    tab.drop(*EXAMPLE)
    return tab.line


def costs_of(tab):
    headers, rows = tab.plan["costs"]
    return [row[headers.index("now")] for row in rows]


def problems_of(tab):
    return [problem["text"] for problem in tab.get("problems").json["problems"]]


def test_the_steps_have_the_drag_and_the_mending(tab, handed_out, cli, tmp_path):
    tab.act("move", "A00043", to=45)
    assert [step[:21] for step in tab.steps] == ["move A00043 from 9 to"]
    assert costs_of(tab) == list(carseq.costs(carseq.read(CASES / EXAMPLE[0]), tab.line).values())
    tab.search("mend", 0.3)
    assert tab.position_of("A00043") == 45
    assert carried_out(tab.steps, handed_out) == tab.line
    rows = cells_in(tab.download("steps.xlsx", tmp_path))["steps"][1:]
    assert [row[1] for row in rows] == tab.steps
    for name in ("plan.xlsx", "plan.csv", "book.xlsx"):
        checked = cli("check", CASES / EXAMPLE[0], tab.download(name, tmp_path), "--json")
        assert list(json.loads(checked.stdout)["costs"].values()) == costs_of(tab)
    tab.send("hand-out")
    assert tab.steps == [] and tab.plan["pinned"] == [45]


def test_the_steps_keep_the_cancellations_and_additions(tab, handed_out):
    tab.drop(CHANGED_WEEK)
    tab.act("move", "A00043", to=45)
    for _ in range(2):
        assert sum("is cancelled" in step for step in tab.steps) == 3
        assert carried_out(tab.steps, handed_out) == tab.line
        tab.search("mend", 0.2)
    assert carried_out(tab.steps, handed_out) == tab.line


def test_all_the_steps_and_all_the_problems_can_be_reached(tab, handed_out):
    tab.drop(**{"plan.csv": csv_bytes([["position", "id"], *enumerate(handed_out[::-1], 1)])})
    first = tab.get("problems", most=100).json
    assert len(problems_of(tab)) == first["count"] > len(first["problems"]) == 100
    musts = [text for text in problems_of(tab) if "must" in text]
    assert musts and all(re.search(r"A\d{5}", text) for text in musts)
    tab.search("afresh", 0.3)
    assert len(tab.steps) > 200 and carried_out(tab.steps, handed_out[::-1]) == tab.line


def test_a_pinned_order_stays_while_others_move(tab, handed_out):
    tab.act("pin", "A00021")
    tab.act("move", "A00206", to=140)
    assert (tab.position_of("A00021"), tab.plan["pinned"]) == (121, [121, 140])
    assert "is pinned to position 121" in tab.refusal_of("move", order="A00043", at=9, to=121)
    for goal in ("plan", "afresh"):
        tab.search(goal, 0.2)
        assert (tab.position_of("A00021"), tab.position_of("A00206")) == (121, 140)


def test_retyping_a_shift_leaves_the_plan_its_pins_and_undo(tab, handed_out):
    tab.act("move", "A00043", to=290)
    line = tab.line
    for text in ("", "3", "33"):
        tab.send(**tab.typing("shifts", 0, "cars", text), burst="one cell")
    assert (tab.line, tab.plan["pinned"]) == (line, [290])
    tab.type("shifts", 0, "cars", "36")
    assert (tab.line[:300], tab.plan["pinned"], tab.plan["places"]) == (line, [290], 303)
    for _ in range(3):
        tab.send("undo")
    assert tab.line == handed_out


def test_orders_go_to_and_from_the_backlog(tab, handed_out):
    notice = tab.act("move", "A00032", to=290)["notice"]
    waiting = notice.split()[0]
    assert notice == f"{waiting} has gone to the backlog to make room for A00032."
    assert waiting in tab.backlog and tab.position_of("A00032") == 290
    assert "build date" not in dict(tab.get("order", id=waiting, at=0).json["cells"])

    assert "has come from the backlog" in tab.act("to-backlog", "A00043")["notice"]
    tab.act("to-backlog", "A00062")
    assert any(text.startswith("A00062 must be built on Monday") for text in problems_of(tab))
    tab.send("undo")
    tab.search("mend", 0.2)
    assert "A00043" in tab.backlog and tab.plan["held"] == ["A00043"]
    assert carried_out(tab.steps, handed_out) == tab.line


def test_a_pin_is_named_as_the_cause_of_a_missed_build_date(tab, handed_out):
    tab.act("move", "A00062", to=200)
    tab.search("mend", 0.2)
    assert (
        "A00062 must be built on Monday 11 January, and is planned for Thursday 14 January, early: "
        "it is pinned there"
    ) in problems_of(tab)


@pytest.mark.parametrize("name", ["yesterday's plan.xlsx", "sequence.csv"])
def test_a_plan_is_taken_for_a_plan(tab, handed_out, name):
    content = (CASES / EXAMPLE[1]).read_bytes()
    if name.endswith(".csv"):
        content = csv_bytes([["position", "id"], *enumerate(handed_out, 1)])
    tab.send("close-book")
    tab.drop(EXAMPLE[0])
    assert "gives the plan" in tab.drop(**{name: content})
    assert tab.line == handed_out


def test_the_morning_shows_the_past_and_holds_the_frozen_cars(tab, handed_out, cli, tmp_path):
    tab.act("pin", "A00021")
    tab.drop(CHANGED_WEEK)
    tab.send("set-now", text="2027-01-12")
    assert tab.plan["cars"][: tab.plan["built"]] == handed_out[:60]
    assert tab.position_of("A00021") == 61 and tab.plan["pinned"] == [61]
    assert "is built already" in tab.refusal_of("move", order=handed_out[0], at=0, to=99)
    tab.send("set-freeze", text="8")
    assert "is frozen" in tab.refusal_of("move", order=tab.line[0], at=1, to=99)
    tab.search("mend", 0.3)
    assert tab.line[:8] == handed_out[60:68]
    assert carried_out(tab.steps, handed_out[60:]) == tab.line
    checked = cli("check", CASES / CHANGED_WEEK, tab.download("plan.xlsx", tmp_path), "--json")
    assert list(json.loads(checked.stdout)["costs"].values()) == costs_of(tab)


def test_built_orders_are_marked_on_the_line_and_can_be_taken_back(tab, handed_out):
    tab.act("built-up-to", handed_out[9])
    tab.act("mark-built", handed_out[20])
    assert tab.plan["cars"][: tab.plan["built"]] == [*handed_out[:10], handed_out[20]]
    tab.act("mark-not-built", handed_out[20])
    assert (tab.plan["built"], tab.line, tab.steps) == (10, handed_out[10:], [])
    tab.send(**tab.book["morning"]["forget_built"])
    assert tab.line == handed_out


def test_places_stay_empty_until_a_part_comes(tab):
    tables = {
        "orders": [["id", "roof"], ["A", "x"], ["B", "x"], ["C", ""]],
        "ratios": [["option", "ratio"], ["roof", "1 in 1"]],
        "shifts": [["day", "cars"], ["2027-01-11", 2], ["2027-01-12", 2]],
        "parts": [["part", "when", "quantity", "arrives"], ["glass", "roof", 2, "2027-01-12"]],
    }
    tab.drop(**{"week.xlsx": workbook_of(tables)})
    tab.send("answer", flag="--empty-places", text="1")
    tab.search("plan", 5)
    assert sorted(tab.line[:2]) == ["", "C"] and not problems_of(tab)
    line = tab.line
    tab.send("hand-out")
    tab.send("set-now", text="2027-01-12")
    assert tab.plan["cars"] == line and tab.plan["built"] == 2


def test_a_search_takes_the_seconds_that_were_typed_and_is_one_step(server, tab):
    tab.drop(**{"week.xlsx": workbook_of(made_up_week().tables)})
    tab.search("plan", 0.2)
    line = tab.line
    tab.send("search", goal="afresh", seconds=3600)
    assert tab.state["search"]["limit"] == 3600
    assert "stop the search" in tab.refusal_of("move", order=line[0], at=1, to=5)
    server.restart()
    tab = Tab(server)
    tab.send("go-on", work=tab.state["saved_work"][0]["id"])
    if tab.line != line:  # The search had found a line before it was ended.
        tab.send("undo")
    assert tab.line == line
    tab.send("search", goal="mend", seconds=45)
    assert not tab.state["search"] or tab.state["search"]["limit"] == 45


def test_late_days_are_never_called_conflicts(tab):
    tab.drop("whatif-late-only.xlsx")
    tab.search("what-if", 1)
    verdict = " ".join(tab.state["advice"]["verdict"])
    assert "no conflict" in verdict and "orders late" in verdict and "--" not in verdict
    tab.search("plan", 0.5)
    assert "high-priority points" in tab.plan["headline"] and "conflict" not in tab.plan["headline"]
    assert [name for name, _ in tab.plan["points"][1]] == ["on time (high)"]


def test_advice_names_its_orders_and_its_price_and_can_be_adopted(tab, cli, tmp_path):
    book = "whatif-sunroof-and-due-dates.xlsx"
    tab.drop(book)
    tab.search("what-if", 3)
    advice = tab.state["advice"]
    assert "defer 3 orders" in advice["headline"] and len(advice["leaving"]) == 3
    shorter_line = tab.download("shorter-line.xlsx", tmp_path)
    cli("check", CASES / book, shorter_line)

    tab.send(**advice["adopt"])
    assert sorted(tab.backlog) == sorted(advice["leaving"])
    assert costs_of(tab) == [then for _, _, then in advice["price"][1][:3]]
    assert "out of date" in tab.refusal_of(**advice["adopt"])
    line = tab.line
    tab.send("undo")
    tab.send(**advice["levers"][0]["command"])
    assert tab.rows("ratios")[0]["cells"] == ["sunroof", "1 in 3"]

    assert "last 3 places" in tab.drop(**{"shorter.xlsx": shorter_line.read_bytes()})
    assert tab.line == line
    tab.send("use-all-places")
    assert tab.plan["places"] == 60


def test_advice_beside_a_backlog_names_only_the_orders_that_change(tab, tmp_path):
    rows = (b"V%d,%s,2027-01-11\n" % (k, b"x" * (k < 5)) for k in range(7))
    tab.drop(**{"day.csv": b"id,roof,due\n" + b"".join(rows)})
    tab.add("ratios", option="roof", ratio="1 in 2")
    tab.add("shifts", day="2027-01-11", cars="6")
    tab.add("rules", name="on time", when="all", rule="by due", priority="high")
    tab.search("what-if", 30)
    advice = tab.state["advice"]
    assert "defer 1 order" in advice["headline"]
    assert (len(advice["leaving"]), advice["joining"]) == (1, [])
    tab.drop(**{"shorter.xlsx": tab.download("shorter-line.xlsx", tmp_path).read_bytes()})
    assert (len(tab.line), len(tab.backlog)) == (5, 2)


@pytest.mark.parametrize("goal", ["mend", "plan", "what-if"])
def test_a_held_car_without_an_id_stays_out_of_every_search(tab, goal):
    models = b"model,quantity,roof\nA,4,x\nB,1,\nC,3,\n"
    tab.drop(**{"day.csv": models, "ratios.csv": b"option,ratio\nroof,1 in 2\n"})
    tab.search("plan", 5)
    tab.act("to-backlog", "B")
    tab.act("to-backlog", "C")
    tab.search(goal, 5)
    if goal == "what-if":
        assert tab.state["advice"]["leaving"] == ["A"]
        tab.send(**tab.state["advice"]["adopt"])
    assert set(tab.backlog) - {"A"} == {"B", "C"}
    assert costs_of(tab) == [0 if goal == "what-if" else 1]


def test_frozen_places_lapse_as_they_pass(tab, handed_out):
    tab.send("set-freeze", text="8")
    tab.act("built-up-to", handed_out[4])
    assert tab.plan["frozen"] == 3
    tab.send(**tab.book["morning"]["forget_built"])
    tab.send("set-freeze", text="Monday early")
    assert "none is frozen now" in tab.send("set-now", text="Tuesday")["notice"]
    assert (tab.plan["frozen"], tab.plan["issues"]) == (0, [])


def test_the_line_can_go_back_to_the_plan_that_was_handed_out(tab, handed_out):
    tab.search("afresh", 0.2)
    tab.send(**tab.plan["restrictions"][0]["command"])
    assert (tab.line, tab.steps) == (handed_out, [])


@pytest.mark.parametrize("drops", [[[0, 1, 2]], [[0], [1], [2]]])
def test_the_manuals_morning_needs_no_question(tab, cli, tmp_path, drops):
    cli("example", ".")
    files = [tmp_path / name for name in ("tuesday.xlsx", "handed-out.csv", "built.csv")]
    for together in drops:
        tab.drop(**{files[index].name: files[index].read_bytes() for index in together})
    tab.send("set-now", text="Tuesday")
    built = files[2].read_text().split()[1:]
    assert tab.issues == [] and tab.plan["cars"][: tab.plan["built"]] == built

"""Random commands from two tabs, with slips, files, repeats and restarts, lose nothing."""

import tempfile
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pytest
from harness import examples
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, precondition, rule
from page_tabs import Server, Tab, carried_out, cells_in

import carseq
from carseq.formats.conversion import workbook_of
from carseq.formats.sheets.writing import csv_bytes
from workbench.serving.derived.book import book_of

IDS = [f"V{number:02}" for number in range(13)]


def orders_with(ids):
    header = ["id", "colour", "roof", "bar", "dealer", "due"]
    return [header] + [
        [
            order,
            ("red", "blue", "white")[number % 3],
            "x" * (number % 2),
            "x" * (number % 5 == 0),
            f"dealer {number}",
            f"2027-01-1{1 + number % 2}",
        ]
        for order in ids
        for number in [int(order[1:])]
    ]


def plan_of(ids):
    return [["position", "id"], *enumerate(ids, 1)]


TABLES = {
    "orders": orders_with(IDS[:11]),
    "ratios": [["option", "ratio"], ["roof", "1 in 2"], ["bar", "1 in 3"]],
    "rules": [["name", "when", "rule", "priority"], ["on time", "all", "by due", "high"]],
    "shifts": [
        ["day", "shift", "start", "end", "cars"],
        ["2027-01-11", "early", "06:00", "14:00", 3],
        ["2027-01-11", "late", "14:00", "22:00", 3],
        ["2027-01-12", "early", "06:00", "14:00", 4],
    ],
}
FILES = {
    "week.xlsx": workbook_of(TABLES),
    "other week.xlsx": workbook_of(TABLES | {"orders": orders_with([f"W{k}" for k in range(9)])}),
    "new orders.csv": csv_bytes(orders_with(IDS[:3] + IDS[5:])),
    "stations.csv": csv_bytes([["option", "ratio"], ["roof", "2 in 3"], ["bar", "1 in 2"]]),
    "wishes.csv": csv_bytes([["when", "rule"], ["each colour", "at most 3 in a row"]]),
    "times.csv": csv_bytes([["day", "cars"], ["2027-01-11", 7], ["2027-01-12", 6]]),
    "parts.csv": csv_bytes([["part", "when", "quantity"], ["glass", "roof", 4]]),
    "changeovers.csv": csv_bytes([["from", "to", "cost"], ["red", "white", 3]]),
    "settings.csv": csv_bytes([["setting", "value"], ["empty places", 1]]),
    "previous.csv": csv_bytes(orders_with(["P1", "P2"])),
    "built.csv": csv_bytes([["id"], ["V00"], ["V01"]]),
    "plan.csv": csv_bytes(plan_of(IDS[:10])),
    "yesterday's plan.csv": csv_bytes(plan_of(IDS[9::-1])),
    "letter.txt": b"Dear Ann,\nthe roofs are late\n",
    "broken.xlsx": b"PK\3\4",
}
GOOD_TEXTS = {
    "ratio": ["1 in 4", "2 in 3"],
    "cars": ["2", "5"],
    "colour": ["red", "green"],
    "roof": ["x", ""],
    "bar": ["x", ""],
    "dealer": ["Müller & Söhne", "=1+1", "007", "two\nlines"],
    "due": ["2027-01-11", "2027-01-13"],
    "priority": ["low", "must"],
}
SLIPS = ["1O", "", "3", "sunrof", "<b>", "1/3", "V01"]
MORNING = ("set-now", "built-up-to", "mark-built", "mark-not-built")
TABS = st.integers(0, 1)


def texts_of(row):
    return {column: text for column, text in enumerate(row["cells"]) if text}


class Seen:
    """All that a tab shows at one moment."""

    def __init__(self, tab):
        self.book_id = tab.state["book_id"]
        listed = tab.book["sheets"] if tab.book else []
        self.names = {sheet["id"]: sheet["name"] for sheet in listed}
        self.roles = {sheet["id"]: sheet["role"] for sheet in listed}
        self.views = {sheet_id: tab.get(f"sheet/{sheet_id}").json for sheet_id in self.names}
        self.cells = {
            sheet_id: {row["id"]: texts_of(row) for row in view["rows"]}
            for sheet_id, view in self.views.items()
        }
        self.answers = tab.book and [answer["text"] for answer in tab.book["answers"]]
        self.plan = tab.plan
        self.line = self.pins = self.held = self.steps = None
        if tab.plan:
            self.line, self.held, self.steps = tab.line, sorted(tab.plan["held"]), tab.steps
            self.pins = {self.line[position - 1]: position for position in tab.plan["pinned"]}

    def filled_rows(self, sheet_id):
        return [row for row in self.cells[sheet_id].values() if row]

    def in_brief(self):
        """It has no ids of sheets or rows, so that a page that has opened a download compares."""
        sheets = {
            name: (self.roles[id_], self.filled_rows(id_)) for id_, name in self.names.items()
        }
        sheets = {name: sheet for name, sheet in sheets.items() if sheet[1]}
        plan = self.plan and (self.plan["built"], self.plan["frozen"])
        return sheets, self.answers, self.line, self.pins, self.held, self.steps, plan


class Planners(RuleBasedStateMachine):
    """Each tab sends commands for what it saw last, which another tab may have changed since."""

    def __init__(self):
        super().__init__()
        self.scratch = tempfile.TemporaryDirectory()
        self.folder = Path(self.scratch.name)
        self.server = Server(self.folder / "shelf")
        self.tabs = [Tab(self.server), Tab(self.server)]
        self.watcher = Tab(self.server)
        self.seen_by = [Seen(tab) for tab in self.tabs]
        self.now = Seen(self.watcher)
        self.sent = []
        self.typed = []  # Each is a sheet's id, and its cells just after one was typed.
        self.pinned = {}  # This outlasts a fault, during which no line is shown.

    def teardown(self):
        self.server.close()
        self.scratch.cleanup()

    def send(self, who, do, files=None, **said):
        """Sends a command, and checks all that must hold after it."""
        tab, before = self.tabs[who], self.now
        command = tab.command(do, **said)
        outcome = tab.post(command, files)
        self.sent.append((command, files, outcome))
        self.look()
        self.seen_by[who] = self.now
        if "refusal" in outcome:
            assert self.now.in_brief() == before.in_brief()
            assert said.get("text", "") in outcome["refusal"]
            return
        if do not in ("undo", "redo"):
            self.check_cells(before, command, files, outcome)
        self.check_pins(before, command)
        self.check_steps()
        self.check_download()

    def look(self):
        self.watcher.refresh()
        self.now = Seen(self.watcher)

    def check_cells(self, before, command, files, outcome):
        """A command changes just the cells that it names."""
        do, after = command["do"], self.now
        if do == "take-files":
            return self.check_dropped_cells(before, files, outcome)
        expected = {
            id_: {key: dict(row) for key, row in rows.items()} for id_, rows in before.cells.items()
        }
        found = dict(after.cells)
        if do == "paste":
            row = expected[command["sheet"]][command["row"]]
            row.update(enumerate(command["copied"].split("\t"), command["column"]))
        elif do == "set-cell":
            row = expected[command["sheet"]][command["row"]]
            row.pop(command["column"], None)
            row.update({command["column"]: command["text"]} if command["text"] else {})
            if expected != before.cells:
                self.typed.append((command["sheet"], expected[command["sheet"]]))
        elif do == "remove-row":
            assert expected[command["sheet"]].pop(command["row"]) == texts_of(command)
        elif do == "add-row":
            expected[command["sheet"]][outcome["cell"]["row"]] = {}
        elif do in (*MORNING, "hand-out", "set-role"):  # These write the plan, and what is built.
            for seen, cells in ((before, expected), (after, found)):
                for id_, role in seen.roles.items():
                    is_written = role in ("plan", "built orders") and do != "set-role"
                    if is_written or (id_ not in before.roles or id_ not in after.roles):
                        assert role in ("plan", "built orders") or "last line" in seen.names[id_]
                        del cells[id_]
        assert found == expected

    def check_dropped_cells(self, before, files, outcome):
        after = self.now
        shown = [after.filled_rows(id_) for id_ in after.cells]
        for name, content in files.items():
            (self.folder / name).write_bytes(content)
            assert all(rows in shown for rows in cells_in(self.folder / name).values())
        if after.book_id != before.book_id:
            assert not before.book_id or "Undo" in outcome["notice"]
            return
        new_roles = {role for id_, role in after.roles.items() if id_ not in before.roles}
        for id_, role in before.roles.items():
            if id_ in after.cells:
                assert after.cells[id_] == before.cells[id_]
            elif (id_, before.cells[id_]) in self.typed and role not in ("plan", "built orders"):
                assert before.filled_rows(id_) in shown
            else:
                # A workbook takes the place of the whole old one.
                is_a_workbook = any(name.endswith(".xlsx") for name in files)
                assert role in (*new_roles, "", "built orders") or is_a_workbook

    def check_pins(self, before, command):
        """A pinned order keeps its place in the week, until the planner lets go of it."""
        do, after = command["do"], self.now
        plans = [
            {id_ for id_, role in one.roles.items() if role == "plan"} for one in (before, after)
        ]
        has_another_plan = plans[0] != plans[1] and do in ("take-files", "set-role")
        if (
            do in ("undo", "redo", "unpin-all")
            or has_another_plan
            or before.book_id != after.book_id
        ):
            self.pinned = {}
        if do in ("unpin", "to-backlog", "move", "pin"):
            self.pinned.pop(command["order"], None)
        if not after.plan:
            return
        built = after.plan["built"]
        if do == "move":
            assert after.pins[command["order"]] == command["to"]
        for order, (position, built_then) in self.pinned.items():
            if built == built_then and order in after.line and position <= len(after.line):
                assert after.line[position - 1] == order
            elif do in ("set-now", "built-up-to") and order in after.pins:
                assert after.pins[order] + built == position + built_then
        self.pinned = {order: (position, built) for order, position in after.pins.items()}

    def check_steps(self):
        """The steps lead from the cells of the plan's sheet to the line in the picture."""
        now = self.now
        plan_ids = [id_ for id_, role in now.roles.items() if role == "plan"]
        if not (now.plan and plan_ids):
            assert not now.steps
            return
        view = now.views[plan_ids[0]]
        names = [column["name"] for column in view["columns"]]
        rows = [dict(zip(names, row["cells"], strict=False)) for row in view["rows"][1:]]
        built = now.plan["cars"][: now.plan["built"]]
        plan = [
            row["id"]
            for row in rows
            if row.get("state") not in ("backlog", "built", "empty") and row["id"] not in built
            if row["position"]
        ]
        steps = [step for step in now.steps if not step.startswith(("close up", "leave"))]
        assert carried_out(steps, plan) == list(filter(None, now.line))

    def check_download(self):
        """The download has every cell, gives the same day, and opens as the same document."""
        now = self.now
        if not now.book_id:
            return
        path = self.watcher.download("book.xlsx", self.folder)
        saved = cells_in(path)
        for id_, name in now.names.items():
            assert saved.get(name, []) == now.filled_rows(id_)
        contents = book_of(self.server.desk.document).contents
        if contents:
            assert replace(carseq.read(path), name=contents.instance.name) == contents.instance
        else:
            with pytest.raises(carseq.InputError):
                carseq.read(path)
        with closing(Server(self.folder / "elsewhere")) as elsewhere:
            tab = Tab(elsewhere)
            tab.drop(**{"book.xlsx": path.read_bytes()})
            assert Seen(tab).in_brief() == now.in_brief()
            tab.send("forget", work=tab.state["desk"])

    @initialize()
    def open_a_week_with_its_plan(self):
        self.send(0, "take-files", {name: FILES[name] for name in ("week.xlsx", "plan.csv")})
        self.focus(1)

    @rule(who=TABS)
    def focus(self, who):
        self.tabs[who].refresh()
        self.seen_by[who] = self.now

    def a_row(self, who, data):
        """One of the rows that a tab has seen of a book's own tables, with its sheet."""
        seen = self.seen_by[who]
        rows = [
            (view, row)
            for id_, view in seen.views.items()
            for row in view["rows"]
            if seen.roles[id_] not in ("plan", "built orders", "changeovers")
        ]
        return rows[data.draw(st.integers(0, len(rows) - 1))] if rows else (None, None)

    @rule(who=TABS, data=st.data(), is_a_slip=st.sampled_from([False, False, False, True]))
    def type_into_a_cell(self, who, data, is_a_slip):
        view, row = self.a_row(who, data)
        if not row or (row["part"] != "used" and not is_a_slip):
            return
        names = [column["name"] for column in view["columns"]]
        columns = [at for at, name in enumerate(names) if is_a_slip or name in GOOD_TEXTS]
        if columns:
            column = data.draw(st.sampled_from(columns))
            text = data.draw(st.sampled_from(SLIPS if is_a_slip else GOOD_TEXTS[names[column]]))
            cell = {"sheet": view["id"], "row": row["id"], "column": column}
            self.send(who, "set-cell", **cell, text=text, was=texts_of(row).get(column, ""))

    @rule(who=TABS, data=st.data())
    def paste_two_cells(self, who, data):
        view, row = self.a_row(who, data)
        if row and [column["name"] for column in view["columns"][1:2]] == ["colour"]:
            cell = {"sheet": view["id"], "row": row["id"], "column": 1}
            self.send(who, "paste", **cell, copied="green\tx")

    @rule(who=TABS, data=st.data(), adds=st.booleans())
    def add_or_remove_a_row(self, who, data, adds):
        view, row = self.a_row(who, data)
        if row and adds:
            self.send(who, "add-row", sheet=view["id"], after=row["id"])
        elif row:
            self.send(who, "remove-row", sheet=view["id"], row=row["id"], cells=row["cells"])

    @rule(who=TABS, names=st.lists(st.sampled_from(list(FILES)), min_size=1, max_size=2))
    def drop_files(self, who, names):
        self.send(who, "take-files", {name: FILES[name] for name in names})

    @rule(who=TABS, data=st.data())
    def settle_an_issue(self, who, data):
        book = self.tabs[who].book
        choices = (
            [choice for issue in book["issues"] for choice in issue["choices"]] if book else []
        )
        commands = [choice.get("command", {}) for choice in choices]
        commands = [
            one for one in commands if one.get("do") in ("set-role", "accept", "rule-on-rows")
        ]
        if commands:
            self.send(who, **commands[data.draw(st.integers(0, len(commands) - 1))])

    def an_order(self, who, data):
        plan = self.seen_by[who].plan
        index = data.draw(st.integers(0, len(plan["cars"]) - 1))
        position = index - plan["built"] + 1
        return {
            "order": plan["cars"][index],
            "at": position if 0 < position <= plan["places"] else 0,
        }

    @precondition(lambda self: all(seen.plan for seen in self.seen_by))
    @rule(who=TABS, data=st.data(), to=st.integers(1, 10))
    def drag(self, who, data, to):
        self.send(who, "move", **self.an_order(who, data), to=to)

    @precondition(lambda self: all(seen.plan for seen in self.seen_by))
    @rule(
        who=TABS, data=st.data(), do=st.sampled_from(["pin", "unpin", "to-backlog", *MORNING[1:]])
    )
    def press_a_button_of_an_order(self, who, data, do):
        self.send(who, do, **self.an_order(who, data))

    @rule(
        who=TABS,
        said=st.sampled_from(
            [
                {"do": "set-now", "text": "2027-01-11 late"},
                {"do": "set-now", "text": ""},
                {"do": "set-freeze", "text": "2"},
                {"do": "set-freeze", "text": ""},
                {"do": "hand-out"},
                {"do": "unpin-all"},
                {"do": "back-to-the-plan"},
            ]
        ),
    )
    def go_through_the_morning(self, who, said):
        self.send(who, **said)

    @precondition(lambda self: self.now.plan)
    @rule(goal=st.sampled_from(["mend", "afresh"]))
    def search(self, goal):
        self.focus(0)
        before, tab = self.now, self.tabs[0]
        if "refusal" not in tab.post(tab.command("search", goal=goal, seconds=0.02)):
            self.server.desk.search._thread.join()
            self.look()
            assert self.now.cells == before.cells
            assert (self.now.pins, self.now.held) == (before.pins, before.held)
            self.check_steps()
            self.focus(0)

    @rule(who=TABS, do=st.sampled_from(["undo", "redo"]))
    def go_through_the_history(self, who, do):
        self.send(who, do)

    @precondition(lambda self: self.watcher.state["undo"])
    @rule(who=TABS)
    def undo_and_redo(self, who):
        self.focus(who)
        before, pinned = self.now, self.pinned
        self.send(who, "undo")
        self.send(who, "redo")
        assert (self.now.cells, self.now.in_brief()) == (before.cells, before.in_brief())
        self.pinned = pinned

    @rule(data=st.data())
    def repeat_a_request(self, data):
        command, files, outcome = self.sent[data.draw(st.integers(0, len(self.sent) - 1))]
        before = self.now
        assert self.watcher.post(command, files) == outcome
        self.look()
        assert (self.now.cells, self.now.in_brief()) == (before.cells, before.in_brief())

    @rule()
    def restart(self):
        before, work = self.now, self.watcher.state["desk"]
        self.server.restart()
        self.watcher.refresh()
        assert [saved["id"] for saved in self.watcher.state["saved_work"]] == [work]
        self.watcher.send("go-on", work=work)
        self.look()
        assert (self.now.cells, self.now.in_brief()) == (before.cells, before.in_brief())


Planners.TestCase.settings = settings(examples(12), stateful_step_count=25)
TestPlanners = Planners.TestCase

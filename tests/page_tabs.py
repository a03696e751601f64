"""The page's server and its tabs, without a browser. A tab knows only what the server has sent."""

import io
import json
import re
import uuid

from harness import ROOT, wait_for

from carseq.formats.sheets.opening import sheets
from carseq.formats.source import Source
from workbench.serving.desk import Desk
from workbench.serving.document.shelf import Shelf
from workbench.serving.routes import make_app

OURS = "http://127.0.0.1:8000"
CASES = ROOT / "tests" / "cases" / "page"
EXAMPLE = ("example-week.xlsx", "plan-yesterday-0-conflicts.xlsx")


class Server:
    def __init__(self, folder):
        self.folder = folder
        self.start()

    def start(self):
        self.desk = Desk(Shelf(self.folder), 1)
        app = make_app(self.desk, "secret", 8000)
        app.testing = True  # A crash then fails the test with its own traceback.
        self.client = app.test_client()

    def close(self):
        self.desk.close()

    def restart(self):
        self.close()
        self.start()


class Tab:
    def __init__(self, server):
        self.server = server
        self.id = uuid.uuid4().hex
        self.state = {}
        self.refresh()

    def get(self, path, status=200, **query):
        answer = self.server.client.get(f"/secret/{path}", OURS, query_string=query)
        assert answer.status_code == status, answer.text
        return answer

    def refresh(self):
        self.state |= self.get("state", **self.state.get("versions", {})).json

    @property
    def book(self):
        return self.state["book"]

    @property
    def plan(self):
        return self.state["plan"]

    @property
    def line(self):
        return self.plan["cars"][self.plan["built"] :][: self.plan["places"]]

    @property
    def backlog(self):
        return self.plan["cars"][self.plan["built"] + self.plan["places"] :]

    @property
    def issues(self):
        return [f"{issue['place']}: {issue['text']}" for issue in self.book["issues"]]

    @property
    def roles(self):
        return {sheet["name"]: sheet["role"] for sheet in self.book["sheets"]}

    @property
    def steps(self):
        return self.get("steps").json["steps"]

    def command(self, do, **said):
        seen = {"desk": self.state["desk"], "book": self.state["book_id"]}
        own = {"id": uuid.uuid4().hex, "tab": self.id, "revision": self.state["revision"]}
        return seen | own | {"do": do} | said

    def post(self, command, files=None):
        """Sends a command, and gives its outcome."""
        data = json.dumps(command)
        if files:
            parts = [(io.BytesIO(content), name) for name, content in files.items()]
            data = {"command": data, "files": parts}
        outcome = self.server.client.post("/secret/command", OURS, data=data).json
        self.refresh()
        return outcome

    def send(self, do, files=None, **said):
        outcome = self.post(self.command(do, **said), files)
        assert "refusal" not in outcome, outcome
        return outcome

    def refusal_of(self, do, files=None, **said):
        return self.post(self.command(do, **said), files)["refusal"]

    def drop(self, *cases, **contents):
        """Drops files in together: the cases of these names, and files with these contents."""
        files = {name: (CASES / name).read_bytes() for name in cases} | contents
        return self.send("take-files", files)["notice"]

    def press(self, label):
        """Presses the first button of an issue that has this label."""
        choices = [choice for issue in self.book["issues"] for choice in issue["choices"]]
        commands = [choice["command"] for choice in choices if choice["label"] == label]
        assert commands, [choice["label"] for choice in choices]
        return self.send(**commands[0])

    def sheet_id(self, role_or_name):
        listed = self.book["sheets"]
        with_role = [sheet for sheet in listed if sheet["role"] == role_or_name]
        return (with_role or [sheet for sheet in listed if sheet["name"] == role_or_name])[0]["id"]

    def sheet(self, role_or_name):
        """A sheet as the page shows it, with the rows of all its pages."""
        path = f"sheet/{self.sheet_id(role_or_name)}"
        view = self.get(path).json
        rows = {row["id"]: row for row in view["rows"]}
        for start in range(view["page"], view["count"], view["page"]):
            rows |= {row["id"]: row for row in self.get(path, start=start).json["rows"]}
        return view | {"rows": list(rows.values())}

    def rows(self, role):
        """The rows below a table's header."""
        return [row for row in self.sheet(role)["rows"] if row["part"] in ("used", "skipped")]

    def column(self, role, name):
        return [column["name"].lower() for column in self.sheet(role)["columns"]].index(
            name.lower()
        )

    def typing(self, role, turn, name, text):
        """What a tab says when a text is typed into a table's row of this turn, from 0."""
        row, column = self.rows(role)[turn], self.column(role, name)
        was = [*row["cells"], *[""] * (column + 1)][column]
        cell = {"sheet": self.sheet_id(role), "row": row["id"], "column": column}
        return {"do": "set-cell", **cell, "text": text, "was": was}

    def type(self, role, turn, name, text):
        return self.send(**self.typing(role, turn, name, text))

    def add(self, role, **texts):
        """Adds a row with these texts by their columns' names, and gives it as it is shown."""
        cell = self.send("add-row", holds=role)["cell"]
        for name, text in texts.items():
            column = self.column(role, name)
            self.send("set-cell", **cell | {"column": column}, text=text, was="")
        return next(row for row in self.sheet(role)["rows"] if row["id"] == cell["row"])

    def position_of(self, order):
        return self.line.index(order) + 1 if order in self.line else 0

    def act(self, do, order, **more):
        return self.send(do, order=order, at=self.position_of(order), **more)

    def search(self, goal, seconds):
        self.send("search", goal=goal, seconds=seconds)
        wait_for(lambda: self.refresh() or not self.state["search"])
        assert not self.state["failure"]

    def download(self, name, folder):
        path = folder / name
        path.write_bytes(self.get(f"download/{name}").data)
        return path


def cells_in(path):
    """The texts of a file's cells, by sheet, without the blank cells and rows."""
    return {sheet.name: [row.own() for row in sheet.rows] for sheet in sheets(Source.open(path))}


def carried_out(steps, plan):
    """What a person makes of a plan by following these steps. An empty text is an empty place."""
    cars = list(plan)

    def put(new_cars, step):
        after = re.search(r"just after (\S+)", step)
        index = cars.index(after[1]) + 1 if after else 0
        cars[index:index] = new_cars

    for step in steps:
        verb, second, third, *_ = step.replace(",", "").split()
        if verb == "move":
            cars.remove(second)
        if verb in ("move", "add") and not step.endswith("to the backlog"):
            put([second], step)
        elif verb == "take":
            cars.remove(third)
        elif verb == "close":
            cars[:] = filter(None, cars)
        elif verb == "leave":
            put([""] * int(second), step)
    return cars

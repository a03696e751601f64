"""What the page's server takes and refuses, and how its work is saved."""

import mimetypes
import sqlite3
import stat
import sys
from contextlib import closing

import pytest
from page_tabs import EXAMPLE, OURS, Server, Tab

from workbench.serving.document import history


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
def test_only_our_own_page_may_ask(server, path, headers, status):
    answer = server.client.get(path, OURS, headers=headers)
    assert answer.status_code == status
    assert "default-src 'self'" in answer.headers["Content-Security-Policy"]


def test_a_script_is_a_script_whatever_the_machine_calls_it(tab, monkeypatch):
    mimetypes.init()
    monkeypatch.setitem(mimetypes.types_map, ".js", "text/plain")
    assert tab.get("static/screens/plan.js").mimetype == "text/javascript"


def test_no_request_names_a_path(tab, tmp_path):
    table = tmp_path / "table.csv"
    table.write_text("from,white,red\nwhite,0,1\nred,1,0\n")
    tab.send("open-example")
    for name in (str(tmp_path / "new.csv"), "../new.csv", "..", "a" * 300):
        tab.drop(**{name: b"a note"})
    assert not any("/" in sheet["file"] for sheet in tab.book["sheets"])
    for flag in ("--rules", "--ratios", "--previous", "--changeovers", "--shifts", "--out"):
        assert "no setting" in tab.refusal_of("answer", flag=flag, text=str(table))
    row = tab.add("rules", when="each colour", rule=f"changeovers in {table}")
    assert row["issues"][0]["is_fault"]
    assert "forgotten" in tab.refusal_of("forget", work=str(tmp_path / "table"))
    assert list(tmp_path.iterdir()) == [table]


@pytest.mark.parametrize(
    ("do", "said"),
    [
        ("format-the-disk", {}),
        ("set-cell", {"sheet": "none", "row": "1", "column": 0, "text": "a"}),
        ("add-row", {"holds": "orders"}),
        ("answer", {"flag": "--batch-limit", "text": "many"}),
        ("answer", {"flag": "--weights", "text": "nothing=2"}),
        ("search", {"goal": "plan", "seconds": -1}),
        ("search", {"goal": "plan", "seconds": None}),
        ("search", {"goal": "mend", "seconds": 1}),
        ("search", {"goal": "other", "seconds": 1}),
        ("move", {"order": "A00001", "to": 2}),
        ("adopt", {"advice": "none"}),
        ("take-files", {}),
        ("pin", {}),
        ("redo", {}),
    ],
)
def test_a_bad_command_gets_a_message_and_changes_nothing(tab, do, said):
    tab.send("open-example")
    versions = tab.state["versions"]
    assert tab.refusal_of(do, **said)
    assert tab.state["versions"] == versions


@pytest.mark.parametrize("body", ["", "[]", "{}", '{"id": 1}', "[" * 100_000])
def test_what_is_no_command_is_refused(server, body):
    answer = server.client.post("/secret/command", OURS, data=body)
    assert answer.status_code == 400 and answer.json["refusal"]


def test_an_upload_has_the_readers_limit(tab):
    assert "64 MB" in tab.refusal_of("take-files", {"day.csv": bytes(2**26)})


def test_work_outlives_the_server_until_it_is_forgotten(server, tab):
    tab.drop(*EXAMPLE)
    tab.act("move", "A00043", to=45)
    line, work = tab.line, tab.state["desk"]
    with closing(Server(server.folder)) as second:
        assert Tab(second).state["saved_work"] == []
    server.restart()
    tab = Tab(server)
    assert (tab.book, tab.state["saved_work"][0]["title"]) == (None, "example-week")
    tab.send("go-on", work=work)
    assert tab.line == line
    assert tab.send("undo")["notice"] == "Undone: move A00043 to 45."
    tab.send("forget", work=work)
    server.close()
    assert list(server.folder.iterdir()) == []
    server.start()


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such modes")
def test_saved_work_is_for_its_user_alone(tmp_path):
    with closing(Server(tmp_path / "work")) as server:
        Tab(server).send("open-example")
        paths = [server.folder, *server.folder.iterdir()]
        assert {stat.S_IMODE(path.stat().st_mode) & 0o077 for path in paths} == {0}


def test_a_damaged_file_of_work_is_left_alone(tmp_path):
    (tmp_path / "old.sqlite").write_bytes(b"not a database" * 100)
    with closing(Server(tmp_path)) as server:
        assert Tab(server).state["saved_work"] == []
    assert [path.name for path in tmp_path.iterdir()] == ["old.sqlite"]


def test_the_page_works_and_says_so_where_nothing_can_be_saved(tmp_path):
    (tmp_path / "file").touch()
    with closing(Server(tmp_path / "file" / "work")) as server:
        tab = Tab(server)
        tab.send("open-example")
        assert tab.book and not tab.state["is_saved"]


def test_a_command_that_cannot_be_saved_is_not_done_until_it_can(server, tab, monkeypatch):
    def fail(*_):
        raise sqlite3.OperationalError("database or disk is full")

    tab.drop(*EXAMPLE)
    command = tab.command("add-row", holds="ratios")
    with monkeypatch.context() as patch:
        patch.setattr(history.History, "record_outcome", fail)
        assert "disk is full" in tab.post(command)["refusal"]
    assert len(tab.rows("ratios")) == 4
    assert tab.post(command) == tab.post(command)
    assert len(tab.rows("ratios")) == 5


def test_undo_goes_back_as_far_as_the_history_is_kept(tab, monkeypatch):
    monkeypatch.setattr(history, "STEPS_BACK", 3)
    tab.drop("base.xlsx")
    for window in range(4, 10):
        tab.type("ratios", 0, "ratio", f"1 in {window}")
    for _ in range(3):
        tab.send("undo")
    assert tab.rows("ratios")[0]["cells"][1] == "1 in 6"
    assert "nothing to undo" in tab.refusal_of("undo")

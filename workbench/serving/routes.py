"""The page's requests: one for all commands, and some that only look."""

import json
import sqlite3
from collections.abc import Iterable
from io import BytesIO
from pathlib import Path
from typing import Any

from flask import Flask, Response, request, send_file, send_from_directory
from werkzeug.exceptions import RequestEntityTooLarge

from carseq import InputError
from carseq.machine.limits import LIMITS
from workbench.serving import downloads
from workbench.serving.commands.command import Command, DroppedFile
from workbench.serving.derived.line import required_line
from workbench.serving.desk import Desk
from workbench.serving.guard import guard
from workbench.serving.views import order, problems, sheet, steps
from workbench.serving.views.state import StateView

MOST_FILES = 12  # One upload may have this many files. If it is raised, more of them are parsed.
STATIC = Path(__file__).parent / "static"
# The machine's own table of types may call a script plain text, which a browser would not run.
_TYPES = {
    ".html": "text/html",
    ".js": "text/javascript",
    ".css": "text/css",
    ".svg": "image/svg+xml",
}


def _one_of(words: Iterable[str], parameter: str) -> str:
    """A part of a route that matches any of these words, and passes it on as `parameter`."""
    return f"<any({', '.join(map(repr, words))}):{parameter}>"


def _command_in_request() -> Command:
    """A command comes as JSON, or as a form's field beside its files."""
    files = [DroppedFile(one.filename or "", one.read()) for one in request.files.getlist("files")]
    try:
        data = json.loads(request.form["command"] if files else request.get_data())
    except (ValueError, RecursionError):
        raise InputError("a command is a JSON object") from None
    return Command(data, files=files)


def make_app(desk: Desk, token: str, port: int) -> Flask:
    """The web application of a desk. Every address begins with the secret `token`."""
    app = Flask(__name__, static_folder=None)
    app.config.update(MAX_CONTENT_LENGTH=LIMITS["bytes in a file"], MAX_FORM_PARTS=MOST_FILES + 1)
    app.json.sort_keys = False  # type: ignore[attr-defined]
    guard(app, token, port)
    state_view = StateView(desk)

    @app.get(f"/{token}/")
    @app.get(f"/{token}/static/<path:name>")
    def static_file(name: str = "index.html") -> Response:
        return send_from_directory(STATIC, name, mimetype=_TYPES.get(Path(name).suffix))

    @app.post(f"/{token}/command")
    def carry_out() -> dict[str, Any]:
        command = _command_in_request()
        with desk.lock:
            return desk.carry_out(command)

    @app.get(f"/{token}/state")
    def state() -> dict[str, Any]:
        with desk.lock:
            return state_view.since(request.args)

    @app.get(f"/{token}/sheet/<sheet_id>")
    def rows_of_sheet(sheet_id: str) -> dict[str, Any]:
        window = sheet.Window(
            start=request.args.get("start", 0, int),
            find=request.args.get("find", ""),
            row_id=request.args.get("row", ""),
        )
        with desk.lock:
            return sheet.of_sheet(desk.document, desk.document.sheet(sheet_id), window)

    @app.get(f"/{token}/order")
    def details_of_order() -> dict[str, Any]:
        with desk.lock:
            line = required_line(desk.document)
            return order.of_order(line, request.args["id"], request.args.get("at", 0, int))

    @app.get(f"/{token}/problems")
    def first_problems() -> dict[str, Any]:
        with desk.lock:
            found = problems.of_line(required_line(desk.document))
        return {"problems": found[: request.args.get("most", None, int)], "count": len(found)}

    @app.get(f"/{token}/steps")
    def all_steps() -> dict[str, Any]:
        with desk.lock:
            return steps.of_document(desk.document)

    @app.get(f"/{token}/download/{_one_of(downloads.NAMES, 'name')}")
    def download(name: str) -> Response:
        with desk.lock:
            content = downloads.content(desk, name)
        return send_file(BytesIO(content), "application/octet-stream", True, name)

    _answer_errors(app)
    return app


def _answer_errors(app: Flask) -> None:
    """The browser drops a command that gets a status from 400 to 499, and sends any other again."""

    @app.errorhandler(InputError)
    def bad_input(error: InputError) -> tuple[dict[str, str], int]:
        return {"refusal": error.as_finding().what}, 400

    @app.errorhandler(RequestEntityTooLarge)
    def too_large(_: Exception) -> tuple[dict[str, str], int]:
        megabytes = LIMITS["bytes in a file"] // 2**20
        return {"refusal": f"the limit is {MOST_FILES} files, of {megabytes} MB in all"}, 413

    @app.errorhandler(sqlite3.Error)
    def cannot_save(error: sqlite3.Error) -> tuple[dict[str, str], int]:
        return {"refusal": f"your work cannot be saved just now ({error})"}, 503

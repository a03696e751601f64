"""The page's requests. Each change answers with the new state, less what the page has already."""

from collections.abc import Callable
from io import BytesIO
from typing import Any

from flask import Flask, Response, request, send_file
from werkzeug.exceptions import RequestEntityTooLarge

from carseq import InputError
from carseq.formats.jsonfile import member
from carseq.machine.limits import LIMITS
from workbench.serving import downloads, plan_view
from workbench.serving.book import Book
from workbench.serving.desk import Desk
from workbench.serving.guard import guard

MOST_FILES = 12

_CHANGES: dict[str, Callable[[Desk, Any], object]] = {
    "example": lambda desk, _: desk.open(Book.example(desk.new_folder())),
    "table": lambda desk, said: desk.change_book(
        Book.edit, member(said, "holds", str), member(said, "rows", list), said.get("cell")
    ),
    "answer": lambda desk, said: desk.change_book(
        Book.answer, member(said, "flag", str), member(said, "value", str)
    ),
    "take-back": lambda desk, said: desk.change_book(Book.take_back, member(said, "index", int)),
    "accept": lambda desk, said: desk.accept(member(said, "text", str)),
    "run": lambda desk, said: desk.start(member(said, "kind", str), said.get("seconds")),
    "stop": lambda desk, _: desk.stop(),
    "move": lambda desk, said: desk.move(member(said, "from", int), member(said, "to", int)),
    "pin": lambda desk, said: desk.toggle_pin(member(said, "position", int)),
    "undo": lambda desk, _: desk.undo(),
    "redo": lambda desk, _: desk.redo(),
}


def make_app(desk: Desk, token: str, port: int) -> Flask:
    app = Flask(__name__, static_url_path=f"/{token}/static")
    app.config.update(MAX_CONTENT_LENGTH=LIMITS["bytes in a file"], MAX_FORM_PARTS=MOST_FILES)
    guard(app, token, port)

    @app.get(f"/{token}/")
    def page() -> Response:
        return app.send_static_file("index.html")

    @app.get(f"/{token}/state")
    def state() -> dict[str, Any]:
        with desk.lock:
            return desk.state(request.args)

    @app.post(f"/{token}/files")
    def upload() -> dict[str, Any]:
        files = {file.filename or "": file.read() for file in request.files.getlist("files")}
        with desk.lock:
            desk.take_files(files)
            return state()

    @app.post(f"/{token}/<any({', '.join(map(repr, _CHANGES))}):change>")
    def change_the_desk(change: str) -> dict[str, Any]:
        said = request.get_json()
        with desk.lock:
            if change in ("move", "pin"):
                desk.require_seen(request.args.get("plan"))
            _CHANGES[change](desk, said)
            return state()

    @app.get(f"/{token}/order/<int:position>")
    def sequence(position: int) -> dict[str, Any]:
        with desk.lock:
            return plan_view.of_order(desk.required_plan, desk.contents, position)

    @app.get(f"/{token}/download/<any({', '.join(map(repr, downloads.NAMES))}):name>")
    def download(name: str) -> Response:
        with desk.lock:
            content = downloads.content(desk, name)
        return send_file(BytesIO(content), as_attachment=True, download_name=name)

    @app.errorhandler(InputError)
    def bad_input(error: InputError) -> tuple[dict[str, str], int]:
        return {"error": desk.without_folders(str(error))}, 400

    @app.errorhandler(RequestEntityTooLarge)
    def too_large(_: Exception) -> tuple[dict[str, str], int]:
        megabytes = LIMITS["bytes in a file"] // 2**20
        return {"error": f"the limit is {MOST_FILES} files, of {megabytes} MB in all"}, 413

    return app

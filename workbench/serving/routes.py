"""The page's requests. Each change answers with the new state, less what the page has already."""

from collections.abc import Callable, Iterable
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

MOST_FILES = 12  # One upload may have this many files. If it is raised, more of them are parsed.

# For each change that the page can post, this is what it does to the desk, given the request's JSON
# body. `member` takes a key from that body, and refuses a value of the wrong type.
_CHANGES: dict[str, Callable[[Desk, Any], object]] = {
    "example": lambda desk, _: desk.open(Book.example(desk.new_folder())),
    "table": lambda desk, body: desk.change_book(
        Book.edit, member(body, "holds", str), member(body, "rows", list), body.get("cell")
    ),
    "answer": lambda desk, body: desk.change_book(
        Book.answer, member(body, "flag", str), member(body, "value", str)
    ),
    "take-back": lambda desk, body: desk.change_book(Book.take_back, member(body, "index", int)),
    "accept": lambda desk, body: desk.accept(member(body, "text", str)),
    "run": lambda desk, body: desk.start(member(body, "kind", str), body.get("seconds")),
    "stop": lambda desk, _: desk.stop(),
    "move": lambda desk, body: desk.move(member(body, "from", int), member(body, "to", int)),
    "pin": lambda desk, body: desk.toggle_pin(member(body, "position", int)),
    "undo": lambda desk, _: desk.undo(),
    "redo": lambda desk, _: desk.redo(),
}


def _one_of(words: Iterable[str], parameter: str) -> str:
    """A part of a route that matches any of these words, and passes it on as `parameter`."""
    return f"<any({', '.join(map(repr, words))}):{parameter}>"


def make_app(desk: Desk, token: str, port: int) -> Flask:
    """The web application of a desk. Every address begins with the secret `token`."""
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

    @app.post(f"/{token}/{_one_of(_CHANGES, 'change')}")
    def change_the_desk(change: str) -> dict[str, Any]:
        body = request.get_json()
        with desk.lock:
            if change in ("move", "pin"):
                desk.require_seen(request.args.get("plan"))
            _CHANGES[change](desk, body)
            return state()

    @app.get(f"/{token}/order/<int:position>")
    def order(position: int) -> dict[str, Any]:
        with desk.lock:
            return plan_view.of_order(desk.required_plan, desk.contents, position)

    @app.get(f"/{token}/download/{_one_of(downloads.NAMES, 'name')}")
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

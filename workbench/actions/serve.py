"""The `serve` command: it serves the planner's page to this machine's own browser."""

import logging
import secrets
import socket
import tempfile
import threading
import webbrowser
from contextlib import closing, suppress
from pathlib import Path

import click
from werkzeug.serving import make_server

from carseq import InputError
from workbench.display.terminal import say
from workbench.inputs import Inputs
from workbench.outputs import load_reports

LOOPBACK = "127.0.0.1"


def run_serve(
    name: str | None, port: int, no_browser: bool, workers: int | None, inputs: Inputs
) -> int:
    """Serves the page until Ctrl-C, with the book `name` open if one is given."""
    # The page takes its colours from the reports, so matplotlib must be loaded safely first.
    load_reports()
    from workbench.serving.book import Book
    from workbench.serving.desk import Desk
    from workbench.serving.routes import make_app

    logging.getLogger("werkzeug").setLevel(logging.CRITICAL)  # Its log would repeat the token.
    with (
        tempfile.TemporaryDirectory(prefix="carseq-") as folder,
        closing(Desk(Path(folder), workers)) as desk,
        _listening(port) as listener,
    ):
        if name:
            desk.open(Book.copy_of(name, inputs, desk.new_folder()))
        port = listener.getsockname()[1]  # The system has picked one, if it was 0.
        token = secrets.token_urlsafe(24)
        app = make_app(desk, token, port)
        server = make_server(LOOPBACK, port, app, threaded=True, fd=listener.fileno())
        address = f"http://{LOOPBACK}:{port}/{token}/"
        click.echo(f"The page is at {address}")
        say("Download what you want to keep, and then end this with Ctrl-C.", "dim", stderr=True)
        if not no_browser:
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
        with suppress(KeyboardInterrupt):
            server.serve_forever()
    return 0


def _listening(port: int) -> socket.socket:
    try:
        return socket.create_server((LOOPBACK, port))
    except OSError as error:
        raise InputError(f"cannot listen on port {port}: {error.strerror}") from None
